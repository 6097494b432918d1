package layer3

import (
	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/quant"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// In this file prices are binary logarithms.
const (
	// At the lowest price noise is far below any mask, and at the highest nothing is coded.
	lowestPrice, firstPrice, highestPrice = -26, -2, 40
	// restingFill is the share of the reservoir kept at the usual price, and
	// swing the rise in price that takes it from full to empty.
	restingFill = 0.5
	swing       = 3
	// habit is how fast the usual price follows the actual one.
	habit = 0.07
	// trialRange is how far the price may move before the bands are tried afresh.
	trialRange = 1.5
	// slack is the share of a frame's bits that may go to waste.
	slack = 0.01
	// searchSteps bounds a search on estimates, and passes the times that a frame
	// is coded to get near its target. More follow only until it fits.
	searchSteps, passes = 8, 4
	// readAhead is how many bits a granule must begin before the end of its frame.
	// mpg123 reads that far past the granule before, and loses its place if it cannot.
	readAhead = 32
)

// An allocator sets the price of a bit for each frame, in noise over the mask.
// One price throughout would give the least noise for the bits, so it moves only
// as far as the reservoir's bounds make it.
type allocator struct {
	usual, latest float32
	// The bits that coding took of late, for each that Demand or Plan foresaw.
	perDemand, perPlan float32

	// The frame in hand.
	granules []quant.Granule
	room     float32 // bits
	keep     float32 // the most of room that later frames can inherit
	tried    float32 // the price of the latest Trial
}

func newAllocator() allocator {
	return allocator{usual: firstPrice, latest: firstPrice, perDemand: 1, perPlan: 1}
}

func (a *allocator) price() float32 { return fastmath.Exp2(a.latest) }

// allocate codes the granules in at most room bits, of which up to keep may be
// left for later frames. It closes in on the price by ever dearer estimates.
func (a *allocator) allocate(granules []quant.Granule, room, keep int) {
	a.granules, a.keep, a.tried = granules, float32(keep), 2*highestPrice
	a.room = float32(min(room, len(granules)*syntax.MaxLength*9/10+keep))
	tolerance := a.room*slack/2 + a.keep/50
	guess, demanded := a.solve(a.latest, tolerance+a.room/50, a.demand)
	price, planned := a.solve(guess, tolerance, a.plan)
	spent := a.code(price)
	if min(demanded, planned, spent) > 200 {
		atGuess := spent + (price-guess)*elasticity(spent)
		a.perDemand = max(0.5, min(a.perDemand*(1+atGuess/demanded)/2, 3))
		a.perPlan = max(0.5, min(a.perPlan*(3+spent/planned)/4, 2))
	}

	for pass, step := 1, float32(0); ; pass++ {
		if spent > float32(room) {
			least := float32(0.02)
			if pass >= passes {
				least = max(least, 2*step)
			}
			step = max(least, (spent-a.room*(1-slack/2))/elasticity(spent))
		} else if full := a.room - a.keep; spent < full-a.room*slack && pass < passes && price > lowestPrice {
			goal := full + min(a.keep/8, a.room/50) - a.room*slack/2
			step = (spent - goal) / elasticity(goal)
		} else {
			break
		}
		price = max(lowestPrice, min(price+step, highestPrice))
		a.plan(price)
		spent = a.code(price)
	}
	a.latest = price
	// Silence and tones leave bits over at any price, and say nothing of what is usual.
	if price > lowestPrice {
		a.usual += habit * max(-swing, min(price-a.usual, swing))
	}
}

// elasticity returns about how many of some bits a doubling of the price saves:
// half a bit for each line that is coded.
func elasticity(bits float32) float32 { return min(0.22*bits+20, 800) }

// target returns the bits to spend at a price, and how fast that rises with it.
func (a *allocator) target(price float32) (bits, slope float32) {
	fill := restingFill - (price-a.usual)/swing
	if fill > 0 && fill < 1 {
		slope = a.keep / swing
	}
	// An empty reservoir is aimed short of, since overshooting means coding again.
	return min(a.room-a.keep*max(0, min(fill, 1)), a.room*(1-slack/2)), slope
}

// solve returns the price, searching from start, at which an estimate meets the
// target. Its last call of estimate is for that price.
func (a *allocator) solve(start, tolerance float32, estimate func(price float32) float32) (price, bits float32) {
	low, high := float32(lowestPrice), float32(highestPrice)
	price = start
	for step := 1; ; step++ {
		bits = estimate(price)
		target, slope := a.target(price)
		if bits > target {
			low = price
		} else {
			high = price
		}
		if fastmath.Abs(bits-target) <= tolerance || high-low < 0.01 || step == searchSteps {
			return price, bits
		}
		next := price + (bits-target)/(slope+elasticity(max(bits, target)))
		if next <= low && low > lowestPrice || next >= high && high < highestPrice {
			next = (low + high) / 2
		}
		price = max(low, min(next, high))
	}
}

func (a *allocator) demand(price float32) (bits float32) {
	for i := range a.granules {
		bits += quant.Demand(&a.granules[i].Lines, &a.granules[i].Weight, fastmath.Exp2(price))
	}
	return bits * a.perDemand
}

func (a *allocator) plan(price float32) (bits float32) {
	if fastmath.Abs(price-a.tried) > trialRange {
		a.tried = price
		for i := range a.granules {
			a.granules[i].Trial(fastmath.Exp2(price))
		}
	}
	for i := range a.granules {
		bits += a.granules[i].Plan(fastmath.Exp2(price))
	}
	return bits * a.perPlan
}

// code quantises the granules as planned, and returns the room that they need.
func (a *allocator) code(price float32) float32 {
	total, need := 0, 0
	for i := range a.granules {
		g := &a.granules[i]
		n := g.Code(fastmath.Exp2(price))
		// A granule too long for part2_3_length pays more by itself.
		for own := price; n > syntax.MaxLength && own < highestPrice; {
			own += 0.1 + float32(n-syntax.MaxLength)/(syntax.Lines/2)
			g.Trial(fastmath.Exp2(own))
			g.Plan(fastmath.Exp2(own))
			n, a.tried = g.Code(fastmath.Exp2(own)), 2*highestPrice
		}
		if n == 0 || n > syntax.MaxLength || price >= highestPrice {
			g.Silence()
			continue
		}
		total, need = total+n, total+max(n, readAhead)
	}
	return float32(need)
}
