package layer3

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/hybrid"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	// remembered is the number of granules from which lost ones are made up.
	remembered = 4
	// fadeStep scales each lost granule after the first two, and after
	// fadeGranules there is silence.
	fadeStep     = 0.7
	fadeGranules = 16
	// noiseGain leaves room for the higher peaks that random signs give.
	noiseGain = 0.7
	// toneMisfit is the share of a line's energy that a steady tone may leave unexplained.
	toneMisfit = 0.1
)

// A concealer makes up the lost granules of one channel. It continues steady
// tones in phase, and replaces all else by noise of the same spectrum.
type concealer struct {
	past   [remembered]spectrum // a ring
	newest int
	lost   int              // granules since the last sound one, up to fadeGranules
	block  syntax.BlockType // of the last granule played

	// The model, in order of frequency. A line of a steady tone follows
	// x[t] = c·x[t-1] - x[t-2], where c is twice the cosine of its phase advance.
	lines [syntax.Lines]struct{ x1, x2, c, limit, noise float32 }
}

// remember notes a sound granule.
func (c *concealer) remember(s *spectrum) {
	c.newest = (c.newest + 1) % remembered
	c.past[c.newest], c.lost, c.block = *s, 0, s.block
}

// forget drops spectra that belong to another format.
func (c *concealer) forget() { clear(c.past[:]) }

func (c *concealer) ago(n int) *spectrum { return &c.past[(c.newest+remembered-n)%remembered] }

// replace makes up s. Channels given the same seed keep their stereo image.
func (c *concealer) replace(s *spectrum, seed uint32) {
	if c.lost == 0 {
		c.model()
	}
	s.lines, s.block, s.mixed = hybrid.Block{}, syntax.Normal, false
	if c.block == syntax.Start || c.block == syntax.Short {
		s.block = syntax.Stop
	}
	c.block = s.block
	if c.lost == fadeGranules {
		c.forget()
		return
	}
	gain := float32(math.Pow(fadeStep, float64(max(c.lost-1, 0))))
	c.lost++
	for i := range c.lines {
		l := &c.lines[i]
		l.x1, l.x2 = max(-l.limit, min(l.c*l.x1-l.x2, l.limit)), l.x1
		seed = seed*1664525 + 1013904223
		noise := math.Float32frombits(math.Float32bits(l.noise) ^ seed&(1<<31))
		s.lines[i%hybrid.Rows][i/hybrid.Rows] = gain * (l.x1 + noise)
	}
}

// model fits c.lines to the remembered granules.
func (c *concealer) model() {
	var x [remembered][syntax.Lines + 2]float32 // newest first, with a zero at each end
	steady := true
	for n := range x {
		s := c.ago(n)
		steady = steady && s.block == syntax.Normal
		scale := fastmath.Sqrt(hybrid.Gain(s.block) / hybrid.Gain(syntax.Normal))
		for i := range syntax.Lines {
			x[n][i+1] = scale * s.lines[i%hybrid.Rows][i/hybrid.Rows]
		}
	}
	// Noise takes the lower level of the last two granules: an attack is not repeated.
	var level polyphase.Slot
	for sb, e0 := range c.ago(0).energy {
		if e1 := c.ago(1).energy[sb]; e0 > 0 && e1 > 0 {
			level[sb] = min(e0, e1) / (e0 + e1)
		}
	}
	for i := range c.lines {
		// Fit c by least squares to the line and its neighbours, over two steps of time.
		var inner, cross, outer, peak float32
		for j := i; j < i+3; j++ {
			a, b := x[0][j]+x[2][j], x[1][j]+x[3][j]
			inner += x[1][j]*x[1][j] + x[2][j]*x[2][j]
			cross += a*x[1][j] + b*x[2][j]
			outer += a*a + b*b
		}
		for n := range x {
			peak = max(peak, x[n][i+1], -x[n][i+1])
		}
		x1, x2 := x[0][i+1], x[1][i+1]
		l := &c.lines[i]
		l.x1, l.x2, l.c, l.limit, l.noise = 0, 0, 0, 0, 0
		if steady && inner > 0 && outer-cross/inner*cross < toneMisfit*inner {
			l.x1, l.x2, l.c, l.limit = x1, x2, max(-2, min(cross/inner, 2)), peak
			continue
		}
		l.noise = float32(math.Copysign(float64(noiseGain*fastmath.Sqrt((x1*x1+x2*x2)*level[i/hybrid.Rows])), float64(x1)))
	}
}
