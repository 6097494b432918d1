// Package psy is the encoder's model of hearing. It finds the attacks that call
// for short blocks, and says how audible an error in each line would be.
//
// It works on half-Bark partitions of the coder's own spectrum. The outer ear,
// the internal noise, the forward masking and the mask's offset follow ITU-R
// BS.1387. Spreading does not depend on level, since a broadcaster cannot know
// how loud the listener plays.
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
	fullScale = 92
	// lowerSlope and upperSlope are those of spreading, in dB per Bark.
	lowerSlope = 30
	upperSlope = 22
	// offsetSlope is the growth of the distance from excitation to mask, in dB
	// per Bark above 12. tilt and bassSlope, below 4 Bark, add to it.
	offsetSlope = 0.25
	tilt        = -0.1
	bassSlope   = 2
	// compression is the power of the mask that weighs noise. Below 1, it gives
	// the peaks of a spectrum more margin than its valleys.
	compression = 0.8
	// loudness is the power of a window's overall level that weighs its noise.
	loudness = 0.1
	// longRise and shortRise bound the mask over that of the window before, against pre-echo.
	longRise  = 30
	shortRise = 4
	// A steady sound, such as a tone, hides less than one that fluctuates. The
	// change of level between granules, in octaves, is followed at changeRate, and
	// weighs noise by (change + changeFloor)^-steadiness.
	changeRate  = 0.2
	changeFloor = 0.15
	steadiness  = 0.5
	maxChange   = 3
)

type row = [partitions]float32

// A Model holds the constants of one sampling rate.
type Model struct {
	layouts     *syntax.Layouts
	n           int // partitions in use
	long, short grid
	ear         row // the outer ear's gain, with the scale to sound level
	noise       row // the ear's own
	upper       row // what spreads from each partition to the next above
	lower       float32
	weight      row // ear, with the mask's offset
}

// A grid maps the lines of one window to partitions, and back.
type grid struct {
	// Partition p begins a fraction into a line.
	line     [partitions + 1]int
	fraction [partitions + 1]float32
	decay    row // what is left of the excitation after one window
	rise     float32
	share    float32 // of the granule's time
}

// State is what one channel has heard. The zero value is silence.
type State struct {
	smooth, mask  row
	level, change row // binary logarithms
}

func hertz(bark float64) float64 { return 650 * math.Sinh(bark/7) }

func decibels(x float64) float32 { return float32(math.Pow(10, x/10)) }

// New returns the model for a sampling rate.
func New(sampleRate int) *Model {
	nyquist := float64(sampleRate) / 2
	m := &Model{layouts: syntax.LayoutsAt(sampleRate), lower: decibels(-lowerSlope * barkStep)}
	m.long.rise, m.long.share = longRise, 1
	m.short.rise, m.short.share = shortRise, 1.0/3
	for ; hertz(float64(m.n)*barkStep) < nyquist; m.n++ {
		p, z := m.n, (float64(m.n)+0.5)*barkStep
		k := max(hertz(z), 60) / 1000
		low := 3.64 * math.Pow(k, -0.8)
		m.ear[p] = decibels(fullScale - 0.6*low + 6.5*math.Exp(-0.6*(k-3.3)*(k-3.3)) - 1e-3*math.Pow(k, 3.6))
		m.noise[p] = 2 * decibels(0.4*low)
		m.upper[p] = decibels(-barkStep * (upperSlope + 0.23/k))
		m.weight[p] = m.ear[p] * decibels(3+offsetSlope*max(z-12, 0)+tilt*(z-12)+bassSlope*max(4-z, 0))
	}
	m.long.init(m.n, syntax.Lines, nyquist)
	m.short.init(m.n, shortLines, nyquist)
	return m
}

func (g *grid) init(n, lines int, nyquist float64) {
	for p := range n + 1 {
		at := min(hertz(float64(p)*barkStep)/nyquist*float64(lines), float64(lines)-1e-3)
		g.line[p], g.fraction[p] = int(at), float32(at-math.Floor(at))
	}
	for p := range n {
		seconds := 0.008 + 0.022*100/max(hertz((float64(p)+0.5)*barkStep), 80)
		g.decay[p] = float32(math.Exp(-float64(lines) / (2 * nyquist) / seconds))
	}
}

// Weigh writes, for each line of a granule, the noise to mask ratio that a unit
// of squared error would cause. power and weight are in the order of the bit stream.
func (m *Model) Weigh(weight, power *[syntax.Lines]float32, s *State, block syntax.BlockType) {
	if block != syntax.Short {
		m.window(weight[:], power[:], s, &m.long)
		return
	}
	for w := range 3 {
		var in, out [shortLines]float32
		bands := m.layouts.Short.Bands
		for i, at := w, 0; i < len(bands); i += 3 {
			at += copy(in[at:], power[bands[i].Start:bands[i].End])
		}
		m.window(out[:], in[:], s, &m.short)
		for i, at := w, 0; i < len(bands); i += 3 {
			at += copy(weight[bands[i].Start:bands[i].End], out[at:])
		}
	}
}

// window weighs the lines of one window.
func (m *Model) window(weight, power []float32, s *State, g *grid) {
	e := m.excite(power, g)
	var loud float32
	for p := range m.n {
		level := fastmath.Log2(e[p])
		if g == &m.long {
			s.change[p] += changeRate * (fastmath.Min(fastmath.Abs(level-s.level[p])+changeFloor, maxChange) - s.change[p])
		}
		s.level[p] = level
		s.smooth[p] = g.decay[p]*s.smooth[p] + (1-g.decay[p])*e[p]
		mask := fastmath.Max(e[p], s.smooth[p])
		e[p] = fastmath.Min(mask, g.rise*fastmath.Max(s.mask[p], m.noise[p]))
		s.mask[p] = mask
		loud += fastmath.Sqrt(fastmath.Sqrt(mask))
	}
	// The scale of loud only puts the weights of ordinary music near 1/mask.
	overall := 4 * loudness * fastmath.Log2(loud/2000)
	for p := range m.n {
		change := fastmath.Max(s.change[p], changeFloor)
		e[p] = g.share * m.weight[p] * fastmath.Exp2(overall-compression*fastmath.Log2(e[p])-steadiness*fastmath.Log2(change))
	}
	g.scatter(weight, e[:m.n])
}

// excite returns the excitation of each partition.
func (m *Model) excite(power []float32, g *grid) (e row) {
	var own row
	var fromBelow, fromAbove float32
	for p := range m.n {
		from, to := g.line[p], g.line[p+1]
		sum := power[to]*g.fraction[p+1] - power[from]*g.fraction[p]
		for _, x := range power[from:to] {
			sum += x
		}
		own[p] = fastmath.Abs(sum)*m.ear[p] + m.noise[p]
		e[p] = fromBelow
		fromBelow = (fromBelow + own[p]) * m.upper[p]
	}
	for p := m.n - 1; p >= 0; p-- {
		fromAbove = fromAbove*m.lower + own[p]
		e[p] += fromAbove
	}
	return e
}

// scatter gives each line the weight of its partition, or its part of several.
func (g *grid) scatter(lines, partitions []float32) {
	var carried float32
	for p, w := range partitions {
		from, to := g.line[p], g.line[p+1]
		if from == to {
			carried += w * (g.fraction[p+1] - g.fraction[p])
			continue
		}
		lines[from] = carried + w*(1-g.fraction[p])
		i := from + 1
		// What this writes past the partition, the next ones put right.
		for ; i < to && i+4 <= len(lines); i += 4 {
			run := lines[i : i+4]
			run[0], run[1], run[2], run[3] = w, w, w, w
		}
		for ; i < to; i++ {
			lines[i] = w
		}
		carried = w * g.fraction[p+1]
	}
	lines[len(lines)-1] = carried
}
