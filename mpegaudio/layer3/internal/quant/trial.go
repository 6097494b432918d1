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
	nonzeroBits = 2.8 //T
	octaveBits  = 1.9 //T
	// zeroBits is what a line takes in a band that is coded, but not in a silent one.
	zeroBits = 0.1 //T
	// holeWeight counts a band's change of level again, on top of its noise:
	// a band that comes and goes is heard more than steady noise of the same power.
	holeWeight = 2.0 //T
	// centreLane is where the step size that theory predicts is put.
	centreLane = 4.0 //T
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
	for i := range g.layout.Bands {
		b := &g.bands[i]
		if b.energy <= price*nonzeroBits {
			b.first = -1 // not worth a single value
			continue
		}
		// A fine step gives a noise of spread·step^1.5/12, and the cost is least
		// where that is price/(2 ln 2) for each line.
		n := float32(b.end - b.start)
		ideal := fastmath.Log2(12/(2*math.Ln2)*price*n/b.spread) * (4.0 / 3)
		peak := fastmath.Log2(b.peak) * (8.0 / 3) // the level at which the peak is 1
		const span = 8.0/3*13 - 1                 // from there to where it is near MaxValue
		first := min(int(ideal+unityLevel+0.5-centreLane), int(peak+unityLevel)+3-lanes)
		b.first = max(0, min(max(first, int(peak+unityLevel-span)+1), maxLevel+1-lanes))

		var o outcome
		try(&o, &g.terms, b.start, b.end, b.first, price*roundingPrice)
		size := fastmath.Sqrt(b.energy)
		for l := range lanes {
			left := b.energy - 2*o.shrink[l] + o.noise[l]
			hole := size - fastmath.Sqrt(fastmath.Abs(left))
			b.noise[l] = o.noise[l] + holeWeight*hole*hole
			b.bits[l] = o.bits[l] + octaveBits*o.octaves[l] + zeroBits*n
		}
	}
}
