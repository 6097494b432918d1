package resample

import (
	"math"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

// spliceRate sets how long the step between two formats takes to die away:
// 1/200 s.
const spliceRate = 200

// A Converter turns audio of any format into one format. Mono is copied to
// both channels, and stereo becomes the mean of the two.
//
// Output is aligned with input: its first sample is at the time of the first
// input sample. So while the rates differ, the last 72 samples of the lower
// rate wait for more input, or for Flush.
type Converter struct {
	to, from pcm.Format
	rate     *fixed // the filter last used, kept for the next stream
	rateFrom int

	// taken and given count frames since the format last changed. carry is
	// the fraction of a frame by which earlier formats' output fell short.
	taken, given int64
	carry        float64

	recent   [2][2]float32 // the last output frame, and the one before it
	splice   bool          // the next output frame is the first of a new format
	step     [2]float32    // what joins the new format to the old
	stepLeft int           // frames until step has died away

	mono, out []float32
}

// NewConverter returns a Converter whose output has the format to.
func NewConverter(to pcm.Format) *Converter { return &Converter{to: to} }

// Convert takes whole frames and returns the output that they complete, which
// is valid until the next call. Where nothing needs doing, that is p itself.
func (c *Converter) Convert(from pcm.Format, p []float32) []float32 {
	if len(p) < from.Channels || len(p) == 0 {
		return nil
	}
	c.out = c.out[:0]
	changed := from != c.from
	if changed && c.from != (pcm.Format{}) {
		c.finish(true)
		c.splice = true
	}
	c.from = from
	if from == c.to && !c.splice && c.stepLeft == 0 {
		c.remember(p)
		return p
	}

	channels := min(from.Channels, c.to.Channels)
	if channels < from.Channels {
		c.mono = slices.Grow(c.mono[:0], len(p)/2)[:len(p)/2]
		for i := range c.mono {
			c.mono[i] = (p[2*i] + p[2*i+1]) / 2
		}
		p = c.mono
	}
	begin := len(c.out)
	if from.Rate == c.to.Rate {
		c.out = append(c.out, p...)
	} else {
		if changed {
			c.start(channels, p)
		}
		c.rate.in.add(p)
		n := c.rate.ready()
		c.out = c.rate.produce(c.out, n)
		c.taken += int64(len(p) / channels)
		c.given += int64(n)
	}
	c.deliver(begin)
	return c.out
}

// Delay returns how much input is waiting for more, in the present format.
func (c *Converter) Delay() time.Duration {
	if c.from.Rate == c.to.Rate || c.from.Rate == 0 {
		return 0
	}
	return time.Duration(c.rate.filter.taps/2) * time.Second / time.Duration(c.from.Rate)
}

// Flush returns the rest of the output, which makes its length the input's to
// the nearest frame. The Converter is then ready for another stream.
func (c *Converter) Flush() []float32 {
	c.out = c.out[:0]
	if c.from != (pcm.Format{}) {
		c.finish(false)
	}
	c.from, c.carry, c.splice, c.stepLeft = pcm.Format{}, 0, false, 0
	return c.out
}

// start sets up the filter for a format whose first audio is p. Silence comes
// before a stream; but at a splice it would ring, so the first frame is held.
func (c *Converter) start(channels int, p []float32) {
	if c.rateFrom != c.from.Rate {
		c.rate, c.rateFrom = newFixed(c.from.Rate, c.to.Rate), c.from.Rate
	}
	var before [2]float32
	if c.splice {
		copy(before[:], p[:channels])
	}
	c.rate.start(channels, before)
}

// finish empties the filter, as if the input held its last frame or fell silent.
func (c *Converter) finish(hold bool) {
	if c.from.Rate == c.to.Rate {
		return
	}
	owed := c.carry + float64(c.taken)*float64(c.to.Rate)/float64(c.from.Rate) - float64(c.given)
	n := max(0, int(math.Round(owed)))
	c.taken, c.given, c.carry = 0, 0, owed-float64(n)
	var after [2]float32
	if hold {
		after = c.rate.in.last()
	}
	for c.rate.ready() < n {
		c.rate.in.repeat(after, tapGroup)
	}
	c.out = c.rate.produce(c.out, n)
	c.deliver(0)
}

// deliver gives the output from index begin its channels, and joins it to what went before.
func (c *Converter) deliver(begin int) {
	channels := c.to.Channels
	if c.from.Channels < channels {
		n := len(c.out) - begin
		c.out = append(c.out, c.out[begin:]...)
		p := c.out[begin:]
		for i := n - 1; i >= 0; i-- {
			p[2*i], p[2*i+1] = p[i], p[i]
		}
	}
	p := c.out[begin:]
	length := c.to.Rate / spliceRate
	if c.splice && len(p) > 0 {
		for ch := range channels {
			// Where the old audio was heading, short of making an over.
			next := max(-1, min(1, 2*c.recent[0][ch]-c.recent[1][ch]))
			c.step[ch] = next - p[ch]
		}
		c.splice, c.stepLeft = false, length
	}
	for i := 0; i < len(p) && c.stepLeft > 0; i += channels {
		gain := pcm.Fade(c.stepLeft, length)
		for ch := range channels {
			p[i+ch] += gain * c.step[ch]
		}
		c.stepLeft--
	}
	c.remember(p)
}

func (c *Converter) remember(p []float32) {
	channels := c.to.Channels
	for i := max(0, len(p)-2*channels); i < len(p); i += channels {
		c.recent[1] = c.recent[0]
		copy(c.recent[0][:channels], p[i:])
	}
}
