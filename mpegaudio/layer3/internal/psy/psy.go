// Package psy is the encoder's model of hearing. It finds the attacks that call
// for short blocks, and says how audible an error in each line would be.
//
// The ear is that of ITU-R BS.1387 (outer ear, internal noise, spreading that
// widens with level, forward masking) on half-Bark partitions of the coder's own
// spectrum, with a limit on how fast the mask may rise, against pre-echo.
package psy

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	partitions = 62 // enough for 24 kHz
	barkStep   = 0.5
	shortLines = syntax.Lines / 3

	// fullScale is the sound level of a full-scale sine, in dB.
	fullScale = 92.0 //T
	// additivity is the power in which maskers add.
	additivity = 0.4 //T
	// lowerSlope and upperSlope are in dB per Bark; the second falls by levelSlope for each dB of level.
	lowerSlope = 27.0 //T
	upperSlope = 24.0 //T
	levelSlope = 0.2  //T
	// offsetSlope is the growth of the distance from excitation to mask, in dB per Bark above 12.
	offsetSlope = 0.25 //T
	tilt        = 0.0  //T
	bass        = 0.0  //T
	earTop      = 1.0  //T
	// compression is the power of the mask that weighs noise.
	compression = 1.0 //T
	loudComp    = 0.0 //T
	// longRise and shortRise bound the mask over that of the block before.
	longRise    = 8.0 //T
	shortRise   = 8.0 //T
	shortWeight = 1.0 //T
	decayScale  = 1.0 //T
	noiseFloor  = 1.0 //T
)

type row = [partitions]float32

// A Model holds the constants of one sampling rate.
type Model struct {
	layouts     *syntax.Layouts
	n           int // partitions in use
	long, short grid
	ear         row // the outer ear's gain, with the scale to sound level
	noise       row // the ear's own
	upper       row // log2 of the upward spreading for a step, at 0 dB
	lower       float32
	weight      row // undoes the gain of spreading, and holds the mask's offset
}

// A grid maps the lines of one window to partitions, and back.
type grid struct {
	// Partition p begins a fraction into a line.
	line     [partitions + 1]int
	fraction [partitions + 1]float32
	decay    row // what is left of the excitation after one window
	rise     float32
}

// State is what one channel has heard. The zero value is silence.
type State struct {
	smooth, mask row
}

func hertz(bark float64) float64 { return 650 * math.Sinh(bark/7) }

func decibels(x float64) float32 { return float32(math.Pow(10, x/10)) }

// New returns the model for a sampling rate of MPEG-1.
func New(sampleRate int) *Model {
	nyquist := float64(sampleRate) / 2
	m := &Model{layouts: syntax.LayoutsAt(sampleRate), lower: decibels(float64(-lowerSlope * barkStep * additivity))}
	for hertz(float64(m.n)*barkStep) < nyquist {
		m.n++
	}
	m.long.init(m.n, syntax.Lines, nyquist, longRise)
	m.short.init(m.n, shortLines, nyquist, shortRise)
	var flat row
	for p := range m.n {
		f := hertz((float64(p) + 0.5) * barkStep)
		k := max(f, 60) / 1000
		low := 3.64 * math.Pow(k, -0.8)
		m.ear[p] = decibels(float64(fullScale) - 0.6*low + 6.5*math.Exp(-0.6*(k-3.3)*(k-3.3)) - float64(earTop)*1e-3*math.Pow(k, 3.6))
		m.noise[p] = 2 * noiseFloor * decibels(0.4*low)
		m.upper[p] = float32(math.Log2(10) / 10 * barkStep * -(float64(upperSlope) + 230/f))
		flat[p] = 1
	}
	m.spread(&flat)
	for p := range m.n {
		z := (float64(p) + 0.5) * barkStep
		m.weight[p] = m.ear[p] * fastmath.Exp2(compression*fastmath.Log2(flat[p])) * decibels(3+float64(offsetSlope)*max(z-12, 0)+float64(tilt)*(z-12)+float64(bass)*max(4-z, 0))
		flat[p] = 1 / flat[p]
	}
	return m
}

func (g *grid) init(n, lines int, nyquist float64, rise float32) {
	g.rise = rise
	for p := range n + 1 {
		at := min(hertz(float64(p)*barkStep)/nyquist*float64(lines), float64(lines)-1e-3)
		g.line[p], g.fraction[p] = int(at), float32(at-math.Floor(at))
	}
	for p := range n {
		seconds := (0.008 + 0.022*100/max(hertz((float64(p)+0.5)*barkStep), 80)) * float64(decayScale)
		g.decay[p] = float32(math.Exp(-float64(lines) / (2 * nyquist) / seconds))
	}
}

// Weigh writes, for each line of a granule, the noise to mask ratio that a unit
// of squared error would cause. power and weight are in the order of the bit stream.
func (m *Model) Weigh(weight, power *[syntax.Lines]float32, s *State, block syntax.BlockType) {
	if block != syntax.Short {
		m.window(weight[:], power[:], s, &m.long, 1)
		return
	}
	for w := range 3 {
		var in, out [shortLines]float32
		bands := m.layouts.Short.Bands
		for i, at := w, 0; i < len(bands); i += 3 {
			at += copy(in[at:], power[bands[i].Start:bands[i].End])
		}
		m.window(out[:], in[:], s, &m.short, shortWeight/3)
		for i, at := w, 0; i < len(bands); i += 3 {
			at += copy(weight[bands[i].Start:bands[i].End], out[at:])
		}
	}
}

// window weighs the lines of one window, which lasts a share of the granule.
func (m *Model) window(weight, power []float32, s *State, g *grid, share float32) {
	var e row
	for p := range m.n {
		from, to := g.line[p], g.line[p+1]
		sum := power[to]*g.fraction[p+1] - power[from]*g.fraction[p]
		for _, x := range power[from:to] {
			sum += x
		}
		e[p] = fastmath.Abs(sum)*m.ear[p] + m.noise[p]
	}
	m.spread(&e)
	var loud float32
	for p := range m.n {
		s.smooth[p] = g.decay[p]*s.smooth[p] + (1-g.decay[p])*e[p]
		mask := fastmath.Max(e[p], s.smooth[p])
		e[p] = fastmath.Min(mask, g.rise*fastmath.Max(s.mask[p], m.noise[p]))
		s.mask[p] = mask
		loud += fastmath.Sqrt(fastmath.Sqrt(mask))
	}
	share *= fastmath.Exp2(4 * (loudComp + compression - 1) * fastmath.Log2(loud/2000))
	// A line that partitions share takes its part of each.
	var carried float32
	for p := range m.n {
		w := share * m.weight[p] * fastmath.Exp2(-compression*fastmath.Log2(e[p]))
		from, to := g.line[p], g.line[p+1]
		if from == to {
			carried += w * (g.fraction[p+1] - g.fraction[p])
			continue
		}
		weight[from] = carried + w*(1-g.fraction[p])
		for i := from + 1; i < to; i++ {
			weight[i] = w
		}
		carried = w * g.fraction[p+1]
	}
	weight[len(weight)-1] = carried
}

// spread turns the energy of each partition into excitation.
func (m *Model) spread(e *row) {
	var sum, own row
	for p := range m.n {
		level := fastmath.Log2(e[p])
		up := m.upper[p] + levelSlope*barkStep*level
		if up > -0.3 {
			up = -0.3
		}
		// Spreading keeps a partition's energy, however wide it is.
		gain := 1/(1-fastmath.Exp2(up)) + 0.05
		x := fastmath.Exp2(additivity * (level - fastmath.Log2(gain)))
		own[p] = x
		step := fastmath.Exp2(additivity * up)
		for j := p + 1; j < m.n; j++ {
			if x *= step; x < 0.05 {
				break
			}
			sum[j] += x
		}
	}
	var below float32
	for p := m.n - 1; p >= 0; p-- {
		below = below*m.lower + own[p]
		e[p] = fastmath.Exp2(fastmath.Log2(sum[p]+below) / additivity)
	}
}
