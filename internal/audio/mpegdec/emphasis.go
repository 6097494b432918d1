package mpegdec

import (
	"math"

	"github.com/j52/j52/internal/audio/pcm"
)

// A shelf is the analogue response gain·(1 + s·zero)/(1 + s·pole), with time constants in seconds.
type shelf struct{ gain, pole, zero float64 }

// shelves undo each value of a header's emphasis field. The value 2 is reserved.
var shelves = [4]shelf{
	1: {1, 50e-6, 15e-6},
	// J.17 fixes only the shape. Digital links set its loss to 6.5 dB at 800 Hz,
	// which is 12.15 dB in the bass.
	3: {math.Pow(10, 12.15/20), 1.0 / 3000, 1 / (3000 * math.Sqrt(75))},
}

// A Deemphasis undoes the emphasis that headers announce. The zero value is ready.
type Deemphasis struct {
	emphasis uint8
	rate     int
	// y[n] = b0·x[n] + b1·x[n-1] + a1·y[n-1]
	b0, b1, a1 float64
	x, y       [2]float64
}

// Apply filters one frame in place, given its header's Emphasis.
func (d *Deemphasis) Apply(p []float32, f pcm.Format, emphasis uint8) {
	s := shelves[emphasis&3]
	if s.gain == 0 {
		// The last samples let a filter start without a step.
		for c, x := range p[max(0, len(p)-f.Channels):] {
			d.x[c], d.y[c] = float64(x), float64(x)
		}
		return
	}
	if emphasis != d.emphasis || f.Rate != d.rate {
		d.emphasis, d.rate = emphasis, f.Rate
		d.design(s)
	}
	for c := range f.Channels {
		x, y := d.x[c], d.y[c]
		for i := c; i < len(p); i += f.Channels {
			y = d.b0*float64(p[i]) + d.b1*x + d.a1*y
			x, p[i] = float64(p[i]), float32(y)
		}
		if math.Abs(y) < 1e-20 {
			y = 0 // or silence would decay into slow subnormal numbers
		}
		d.x[c], d.y[c] = x, y
	}
}

// design matches the shelf's gain at 0 Hz and at two other frequencies. The
// bilinear transform would be a decibel out in the treble.
func (d *Deemphasis) design(s shelf) {
	// With φ = sin²(πf/rate), the filter's power gain is (1 + bφ)/(1 + aφ).
	// A match at one frequency makes b = power·a + offset.
	match := func(hertz float64) (power, offset float64) {
		w, sin := 2*math.Pi*hertz, math.Sin(math.Pi*hertz/float64(d.rate))
		power = (1 + w*w*s.zero*s.zero) / (1 + w*w*s.pole*s.pole)
		return power, (power - 1) / (sin * sin)
	}
	power1, offset1 := match(0.14 * float64(d.rate))
	power2, offset2 := match(0.38 * float64(d.rate))
	a := (offset2 - offset1) / (power1 - power2)
	root := func(k float64) float64 { return 1 - 2/(math.Sqrt(1+k)+1) }
	pole, zero := root(a), root(power1*a+offset1)
	d.a1, d.b0 = pole, s.gain*(1-pole)/(1-zero)
	d.b1 = -zero * d.b0
}
