package layer3

import (
	"slices"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/tone"
	"github.com/j52/j52/mpegaudio/layer3/internal/hybrid"
	"github.com/j52/j52/mpegaudio/layer3/internal/psy"
	"github.com/j52/j52/mpegaudio/layer3/internal/quant"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// lookAhead is the number of samples by which the attack detector runs ahead of
// the filter bank. With the bank's own delay, the newest granule of input is
// then the stretch that the short windows of the next frame's first granule cover.
const lookAhead = 192

// An analyser turns audio into weighted spectra.
type analyser struct {
	// The arrays come first, where they are aligned for the kernels.
	block    hybrid.Block
	power    [syntax.Lines]float32
	midSide  [2]struct{ mid, side, weight [syntax.Lines]float32 }
	channels [2]analyserChannel
	granules [4]quant.Granule // in the order of the bit stream

	mode     mpegaudio.Mode
	layouts  *syntax.Layouts
	model    *psy.Model
	perFrame int // granules of each channel
	lines    int // below the bandwidth
}

type analyserChannel struct {
	pcm      [lookAhead + mpegaudio.FrameSamples]float32
	bank     polyphase.Analysis
	samples  [3]hybrid.Block // the last granule of the frame before, and this frame's
	ear      psy.State
	detector psy.Detector
	tone     tone.Detector
	// attack is for this frame's granules, and the first of the next.
	attack [3]bool
	block  syntax.BlockType // of the latest granule
	_      [19]byte         // keeps what follows aligned
}

func (a *analyser) init(c Config) {
	a.mode, a.layouts, a.model = c.Mode, syntax.LayoutsAt(c.SampleRate), psy.New(c.SampleRate)
	a.perFrame = syntax.FormatOf(c.header()).Granules
	a.lines = 2 * syntax.Lines * Bandwidth(c) / c.SampleRate
}

// analyse returns the granules of a frame, and whether they are mid and side.
func (a *analyser) analyse(pcm []float32, price float32) (granules []quant.Granule, midSide bool) {
	n := a.mode.Channels()
	for ch := range n {
		a.channels[ch].take(pcm[ch:], n, a.perFrame)
	}
	if a.mode == mpegaudio.JointStereo {
		// Mid and side need both channels in the same windows.
		left, right := &a.channels[0].attack, &a.channels[1].attack
		for i := range left {
			left[i] = left[i] || right[i]
		}
		*right = *left
	}
	granules = a.granules[:a.perFrame*n]
	var blocks [len(a.granules)]syntax.BlockType
	for i := range granules {
		c := &a.channels[i%n]
		blocks[i] = c.nextBlock(i / n)
		a.transform(&granules[i], c, i/n)
	}
	if a.hearsTone() {
		for i := range granules {
			granules[i].Weight = even
		}
	}
	midSide = a.mode == mpegaudio.JointStereo && a.join(price)
	for i := range granules {
		granules[i].Load(a.layouts, blocks[i], midSide)
	}
	for i := 0; midSide && i < len(granules); i += 2 {
		quant.Pair(&granules[i], &granules[i+1])
	}
	return granules, midSide
}

// even holds the weights of a line-up tone.
var even = [syntax.Lines]float32(slices.Repeat([]float32{tone.Weight}, syntax.Lines))

// hearsTone reports that no channel has more than a sine.
func (a *analyser) hearsTone() bool {
	all := true
	for ch := range a.mode.Channels() {
		c := &a.channels[ch]
		all = c.tone.Steady(c.pcm[:lookAhead+a.perFrame*syntax.Lines]) && all
	}
	return all
}

// take passes a frame of audio through the detector and the polyphase bank.
func (c *analyserChannel) take(pcm []float32, stride, granules int) {
	copy(c.pcm[:lookAhead], c.pcm[granules*syntax.Lines:])
	fresh := c.pcm[lookAhead:][:granules*syntax.Lines]
	polyphase.Condition(fresh, pcm, stride, 0x1p-30, 1)
	c.attack[0], c.samples[0] = c.attack[granules], c.samples[granules]
	for gr := range granules {
		c.attack[gr+1] = c.detector.Attack((*[syntax.Lines]float32)(fresh[gr*syntax.Lines:]))
		c.bank.Process(c.samples[gr+1][:], c.pcm[gr*syntax.Lines:])
		hybrid.Invert(&c.samples[gr+1])
	}
}

// nextBlock chooses the window of granule gr, so that it meets its neighbours'.
func (c *analyserChannel) nextBlock(gr int) syntax.BlockType {
	afterShort := c.block == syntax.Short
	switch {
	case c.attack[gr], afterShort && c.attack[gr+1]:
		c.block = syntax.Short
	case c.attack[gr+1]:
		c.block = syntax.Start
	case afterShort:
		c.block = syntax.Stop
	default:
		c.block = syntax.Normal
	}
	return c.block
}

// transform fills in g's lines and weights.
func (a *analyser) transform(g *quant.Granule, c *analyserChannel, gr int) {
	layout := a.layouts.Of(&syntax.Granule{Block: c.block})
	hybrid.Forward(&a.block, &c.samples[gr], &c.samples[gr+1], c.block)
	a.block.Take(&g.Lines, layout)
	hybrid.Quadrature(&a.block, &c.samples[gr], &c.samples[gr+1], c.block)
	a.block.Take(&a.power, layout)
	hybrid.Power(&a.power, &g.Lines)
	a.model.Weigh(&g.Weight, &a.power, &c.ear, c.block)

	if c.block != syntax.Short {
		clear(g.Lines[a.lines:])
		return
	}
	for i, b := range layout.Bands {
		below := (a.lines - layout.Bands[i-i%3].Start) / 3
		clear(g.Lines[min(b.Start+max(below, 0), b.End):b.End])
	}
}

// join turns the frame into mid and side if that would take fewer bits. An error
// in either lands half in each ear, so both take the mean of the ears' weights.
func (a *analyser) join(price float32) bool {
	var apart, joined float32
	for gr := range a.perFrame {
		left, right, ms := &a.granules[2*gr], &a.granules[2*gr+1], &a.midSide[gr]
		ms.mid, ms.side = left.Lines, right.Lines
		hybrid.MidSide(&ms.mid, &ms.side)
		hybrid.Mean(&ms.weight, &left.Weight, &right.Weight)
		apart += quant.Demand(&left.Lines, &left.Weight, price) + quant.Demand(&right.Lines, &right.Weight, price)
		joined += quant.Demand(&ms.mid, &ms.weight, price) + quant.Demand(&ms.side, &ms.weight, price)
	}
	if joined >= apart {
		return false
	}
	for gr := range a.perFrame {
		left, right, ms := &a.granules[2*gr], &a.granules[2*gr+1], &a.midSide[gr]
		left.Lines, right.Lines, left.Weight, right.Weight = ms.mid, ms.side, ms.weight, ms.weight
	}
	return true
}
