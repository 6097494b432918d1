package layer3

import (
	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/quant"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// Prices are kept as binary logarithms.
const (
	// The price stays between these. At the lowest, noise is far below any mask.
	lowestPrice, highestPrice = -26, 40
	// restingFill is the share of the reservoir kept at the usual price, and
	// swing the rise in price that takes it from full to empty.
	restingFill = 0.7 //T
	swing       = 3.0 //T
	// habit is how fast the usual price follows the actual one.
	habit = 0.1 //T
	// trialRange is how far the price may move before the bands are tried afresh.
	trialRange = 1.0 //T
	// slack is the share of a frame's bits that may go to waste.
	slack = 0.01 //T
	// passes bounds the attempts to get near the target; more follow only if none fitted.
	passes = 4.0 //T
)

// An allocator sets the price of a bit for each frame, in noise over the mask.
// One price throughout would give the least noise for the bits, so it moves only
// as far as the reservoir's bounds make it.
type allocator struct {
	usual, latest float32
	// The bits that coding took of late, for each that Demand or Plan foresaw.
	perDemand, perPlan float32
}

func (a *allocator) init() { *a = allocator{usual: -6, latest: -6, perDemand: 1, perPlan: 1} }

func (a *allocator) price() float32 { return fastmath.Exp2(a.latest) }

// A budget is the room for one frame's main data, in bits.
type budget struct {
	room  float32
	keep  float32 // the most that later frames can inherit
	usual float32 // price
}

// target returns the bits to spend at a price, and how fast that rises with it.
func (b budget) target(price float32) (bits, slope float32) {
	fill := restingFill - (price-b.usual)/swing
	if fill > 0 && fill < 1 {
		slope = b.keep / swing
	}
	// An empty reservoir is aimed short of, since overshooting means coding again.
	return min(b.room-b.keep*max(0, min(fill, 1)), b.room*(1-slack/2)), slope
}

// solve returns the price, searching from start, at which bits meets the target.
// bits must fall as the price rises; its last call is for the price returned.
func (b budget) solve(start, tolerance float32, bits func(price float32) float32) (price, spent float32) {
	low, high := float32(lowestPrice), float32(highestPrice)
	price = start
	for try := 0; ; try++ {
		spent = bits(price)
		target, slope := b.target(price)
		excess := spent - target
		if excess > 0 {
			low = price
		} else {
			high = price
		}
		if fastmath.Abs(excess) <= tolerance || high-low < 0.01 || try == 7 {
			return price, spent
		}
		// Halving the price buys half a bit for each line that is coded.
		next := price + excess/(slope+min(0.22*max(spent, target)+20, 800))
		if next <= low && low > lowestPrice || next >= high && high < highestPrice {
			next = (low + high) / 2
		}
		price = max(low, min(next, high))
	}
}

// allocate codes the granules in at most room bits, of which up to keep may be
// left for later frames.
func (a *allocator) allocate(granules []quant.Granule, room, keep int) {
	b := budget{float32(min(room, len(granules)*syntax.MaxLength*9/10+keep)), float32(keep), a.usual}
	tolerance := b.room*slack/2 + b.keep/50
	price, demand := b.solve(a.latest, tolerance+b.room/50, func(price float32) (bits float32) {
		for i := range granules {
			bits += quant.Demand(&granules[i].Lines, &granules[i].Weight, fastmath.Exp2(price))
		}
		return bits * a.perDemand
	})
	first := price

	tried := float32(2 * highestPrice)
	plan := func(price float32) (bits float32) {
		again := fastmath.Abs(price-tried) > trialRange
		if again {
			tried = price
		}
		for i := range granules {
			if again {
				granules[i].Trial(fastmath.Exp2(price))
			}
			bits += granules[i].Plan(fastmath.Exp2(price))
		}
		return bits * a.perPlan
	}
	price, planned := b.solve(price, tolerance, plan)
	spent, fits := code(granules, price, room)
	if planned > 200 && spent > 200 {
		a.perPlan *= 1 + (spent/planned-1)/4
		a.perDemand = max(0.5, min(a.perDemand*(1+((spent+(price-first)*0.2*spent)/max(demand, 200)-1)/2), 3))
	}
	// Correct a miss: first by the price of rounding alone, which is fine-grained.
	for pass, step := 1, float32(0); ; pass++ {
		wasted := b.room - b.keep - spent
		if fits && (wasted <= b.room*slack || pass >= int(passes) || price <= lowestPrice) {
			break
		}
		if price >= highestPrice {
			for i := range granules {
				granules[i].Silence()
			}
			break
		}
		goal := b.room - b.room*slack/2
		if fits {
			goal = max(b.room-b.keep, 0) + min(b.keep/8, b.room/50) - b.room*slack/2
		}
		next := (spent - goal) / min(0.22*max(spent, goal)+20, 800)
		if !fits {
			next = max(next, 0.02)
			if pass >= int(passes) {
				next = max(next, 2*step)
			}
		}
		step = next
		price = max(lowestPrice, min(price+step, highestPrice))
		plan(price)
		spent, fits = code(granules, price, room)
	}
	a.latest = price
	a.usual += habit * max(-swing, min(price-a.usual, swing))
}

// code quantises the granules as planned, and says whether they fit.
func code(granules []quant.Granule, price float32, room int) (bits float32, fits bool) {
	total, longest := 0, 0
	for i := range granules {
		n := granules[i].Code(fastmath.Exp2(price))
		total, longest = total+n, max(longest, n)
	}
	return float32(total), total <= room && longest <= syntax.MaxLength
}
