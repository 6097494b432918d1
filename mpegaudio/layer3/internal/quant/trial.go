package quant

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	unityLevel = syntax.UnityGain / 2
	maxLevel   = syntax.MaxGain / 2

	// The bits that a value takes beyond those of a zero, on average over the
	// Huffman tables, are nonzeroBits + octaveBits·log2(value).
	nonzeroBits = 2.8
	octaveBits  = 1.9
	// zeroBits is what a line takes in a band that is coded, but not in a silent one.
	zeroBits = 0.15
	// holeWeight counts a band's change of level again, on top of its noise:
	// a band that comes and goes is heard more than steady noise of the same power.
	holeWeight = 2
	// A band whose lines are worth less than weak bits each would come and go with
	// the price. Its weight is boosted by the shortfall to the power of weakPower,
	// up to weakBoost.
	weak, weakPower, weakBoost = 1.7, 0.75, 4.4
	// The lesser of mid and side is heard apart from the greater, as width or in a
	// mono mix. It is boosted to a worth of narrow, by up to narrowBoost, and to no
	// more than partnerBoost times the greater.
	narrow, narrowBoost, partnerBoost = 1, 200, 1.3
	// span is the levels from a value of 1 to one safely below the greatest, 2^13.
	span = 8.0/3*13 - 0.1
	// centreLane is where the step size that theory predicts is put.
	centreLane = 4
)

// A ladder holds, for each level, its step size and that to the powers 3/4 and -3/4.
type ladder struct {
	step, root, inverse [maxLevel + 1]float32
}

var levels = func() (l ladder) {
	for level := range l.step {
		l.step[level] = syntax.Step(2 * level)
		root := math.Pow(float64(l.step[level]), 0.75)
		l.root[level], l.inverse[level] = float32(root), float32(1/root)
	}
	return l
}()

// A tariff estimates the bits of a value. Above 7, they grow by octaveBits.
type tariff struct {
	bits [lanes]float32 // of each value
	rise [lanes]float32 // from each value to the next
}

var rates = func() (t tariff) {
	below := float32(0)
	for q := range lanes {
		above := nonzeroBits + octaveBits*float32(math.Log2(float64(q+1)))
		t.bits[q], t.rise[q], below = below, above-below, above
	}
	return t
}()

// An outcome is what quantising a band gives at each of eight levels.
type outcome struct {
	noise   [lanes]float32 // Σ weight·error²
	shrink  [lanes]float32 // Σ weight·size·error, an error towards zero being positive
	bits    [lanes]float32 // by the tariff
	octaves [lanes]float32 // Σ log2(value/7), of the values above 7
}

// Trial measures each band at the step sizes that suit prices near this one.
func (g *Granule) Trial(price float32) {
	// finest is the finest global gain that leaves no band of a window too fine.
	var finest [syntax.LongWindow + 1]int
	for i, b := range g.layout.Bands {
		g.bands[i].lift(price)
		g.bands[i].centre(price / g.bands[i].boost)
		finest[b.Window] = max(finest[b.Window], g.bands[i].first)
	}
	overall := max(finest[0], finest[1], finest[2]) - 4*maxSubblockGain
	for i, layout := range g.layout.Bands {
		b := &g.bands[i]
		if b.first < 0 {
			continue
		}
		// A band that scale factors could not bring down to its own levels is
		// tried at those that they can, or else it would have to be silent.
		reach := max(finest[layout.Window], overall) - g.depth(layout)
		b.first = max(b.first, reach-centreLane)

		var o outcome
		try(&o, &g.terms, b.start, b.end, b.first, price*roundingPrice/b.boost)
		appraise(b, &o)
	}
}

// depth returns the most levels by which a scale factor can lower a band.
func (g *Granule) depth(b syntax.Band) int {
	widest := syntax.Slen[len(syntax.Slen)-1][b.Class]
	if g.layout.Low {
		widest = syntax.LowSlenLimit[b.Class]
	}
	return 2 * (1<<widest - 1)
}

// lift sets the boost that keeps a weak band from being gated.
func (b *band) lift(price float32) {
	b.boost = 1
	bit := price * float32(b.end-b.start)
	if b.energy >= weak*bit || b.energy*narrowBoost <= price*nonzeroBits {
		return
	}
	shortfall := bit / b.energy
	own := fastmath.Min(fastmath.Exp2(weakPower*fastmath.Log2(weak*shortfall)), weakBoost)
	image := fastmath.Min(fastmath.Min(narrow*shortfall, partnerBoost*b.partner/b.energy), narrowBoost)
	b.boost = fastmath.Max(own, image)
}

// centre places the lanes about the step size that theory predicts.
func (b *band) centre(price float32) {
	if b.energy <= price*(nonzeroBits+zeroBits*float32(b.end-b.start)/2) {
		b.first = -1 // not worth a single value among its zeros
		return
	}
	// A fine step gives a noise of spread·step^1.5/12, and the cost is least
	// where that is price/(2 ln 2) for each line.
	ideal := unityLevel + fastmath.Log2(12/(2*math.Ln2)*price*float32(b.end-b.start)/b.spread)*(4.0/3)
	peak := unityLevel + fastmath.Log2(b.peak)*(8.0/3) // the level at which the peak is 1
	first := min(int(ideal+0.5)-centreLane, int(peak)+3-lanes)
	b.first = max(0, min(max(first, int(peak-span)+1), maxLevel+1-lanes))
}
