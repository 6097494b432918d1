// Package conceal fills gaps in decoded audio. It repeats the stretch that best
// continues what came before, fades that out over a long gap, and blends back when
// the audio returns. It adds no delay, and leaves audio away from a gap untouched.
package conceal

import (
	"math"

	"github.com/j52/j52/internal/audio/pcm"
)

// These are in parts of a second.
const (
	// The stretch that repeats is 2.5 to 20 ms long, and is chosen by its last 10 ms.
	shortestPart, longestPart, matchPart = 400, 50, 100
	// It plays at full level for 10 ms, and fades over the next 50.
	holdPart, fadePart = 100, 20
	// The return takes 5 ms.
	returnPart = 200
	// The first search looks at one sample in each 1/8000 s.
	coarsePart = 8000
)

// A Concealer stands between a decoder and its output. All audio must pass through
// it, by Pass or Fill, in whole sample frames.
type Concealer struct {
	format pcm.Format
	// past is a ring of the last 30 ms given out, whose oldest value is at next.
	past []float32
	next int
	// recent is past in order, and loop the stretch that repeats.
	recent, loop []float32
	// age counts the sample frames since the gap began, and owed those of the return
	// that are still to come.
	age, owed    int
	heard, inGap bool
}

// New returns a Concealer for audio at 8 kHz or more.
func New(f pcm.Format) *Concealer {
	size := (f.Rate/longestPart + f.Rate/matchPart) * f.Channels
	return &Concealer{format: f, past: make([]float32, size), recent: make([]float32, size), loop: make([]float32, 0, size)}
}

// Pass takes good audio, and alters it only just after a gap.
func (c *Concealer) Pass(p []float32) {
	length, channels := c.format.Rate/returnPart, c.format.Channels
	if c.inGap {
		c.inGap, c.owed = false, length
	}
	for rest := p; c.owed > 0 && len(rest) > 0; rest = rest[channels:] {
		frame, gain := c.step()
		share := pcm.Fade(c.owed, length+1)
		for i, x := range frame {
			rest[i] += share * (gain*x - rest[i])
		}
		c.owed--
	}
	c.heard = true
	c.remember(p)
}

// Fill writes what stands in for lost audio. Before any has been heard, that is
// silence, and no gap.
func (c *Concealer) Fill(p []float32) {
	if !c.heard {
		clear(p)
		return
	}
	if !c.inGap {
		c.begin()
	}
	for rest := p; len(rest) > 0; rest = rest[c.format.Channels:] {
		frame, gain := c.step()
		for i, x := range frame {
			rest[i] = gain * x
		}
	}
	c.remember(p)
}

// step returns the loop's next sample frame and its gain.
func (c *Concealer) step() (frame []float32, gain float32) {
	hold, fade := c.format.Rate/holdPart, c.format.Rate/fadePart
	if c.age >= hold+fade {
		return c.loop[:c.format.Channels], 0
	}
	at := c.age * c.format.Channels % len(c.loop)
	c.age++
	return c.loop[at : at+c.format.Channels], pcm.Fade(hold+fade-c.age, fade)
}

func (c *Concealer) remember(p []float32) {
	for len(p) > 0 {
		n := copy(c.past[c.next:], p)
		p, c.next = p[n:], (c.next+n)%len(c.past)
	}
}

// begin makes the loop. Its start is shifted to meet the last sample given out,
// which is also its own end, so that neither join has a step.
func (c *Concealer) begin() {
	c.inGap, c.age, c.owed = true, 0, 0
	n := copy(c.recent, c.past[c.next:])
	copy(c.recent[n:], c.past)

	rate, channels := c.format.Rate, c.format.Channels
	shortest, longest, stride := rate/shortestPart, rate/longestPart, rate/coarsePart
	period := c.bestPeriod(shortest, longest, stride)
	period = c.bestPeriod(max(period-stride, shortest), min(period+stride, longest), 1)

	end := len(c.recent)
	start := end - period*channels
	c.loop = append(c.loop[:0], c.recent[start:]...)
	for ch := range channels {
		step := c.recent[end-channels+ch] - c.recent[start-channels+ch]
		for i := range shortest {
			c.loop[i*channels+ch] += step * pcm.Fade(shortest-1-i, shortest)
		}
	}
}

// bestPeriod returns the lag at which the past differs least from its own end.
func (c *Concealer) bestPeriod(from, to, stride int) int {
	channels := c.format.Channels
	start := len(c.recent) - c.format.Rate/matchPart*channels
	latest := c.recent[start:]
	best, least := from, float32(math.Inf(1))
	for lag := from; lag <= to; lag += stride {
		earlier := c.recent[start-lag*channels:]
		var sum float32
		for i := 0; i < len(latest); i += stride * channels {
			for j := i; j < i+channels; j++ {
				d := latest[j] - earlier[j]
				sum += d * d
			}
		}
		if sum < least {
			best, least = lag, sum
		}
	}
	return best
}
