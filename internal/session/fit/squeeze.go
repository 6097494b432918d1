package fit

import (
	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/mpegaudio"
)

// A fall in rate leaves less room for the unit that is on its way. A sender that
// sees the fall coming squeezes that frame: it codes the audio into what will
// still be sent, and leaves the rest zero. The receiver puts the zeros back.

const (
	// leastSqueezed is the octets that hold any frame's side information, and its share of data.
	leastSqueezed = 64
	// squeezeMargin is the zeros that are sent after the audio. They tell a squeezed
	// frame from filler, and the receiver may reckon its end an octet short.
	squeezeMargin = 2
)

// A Fall is a change to a lower line rate, so many octets from the start of a unit.
type Fall struct{ At, LineRate int }

// Squeezes reports whether the plan's units end in their frames, on whole octets.
func (p *Plan) Squeezes() bool { return !p.Dialect.After && !p.cutsBits() && p.Dialect.WordsBelow == 0 }

// squeeze returns the Spare octets of a frame whose unit the fall lies in, and
// whether that leaves enough. Its header must have gone before the fall, since the
// receiver holds the previous frame until it has seen that.
func (p *Plan) squeeze(size int, f Fall) (spare int, ok bool) {
	before, after := f.At-p.overhead(), p.overhead()+size-f.At
	kept := Rescale(after, p.LineRate, f.LineRate) - squeezeMargin
	return after - kept, before > mpegaudio.HeaderSize && kept > 0 && before+kept >= leastSqueezed
}

// Expect has the Pacer squeeze the frame that a fall will cut. It reports false,
// having done nothing, if the fall comes at a bad place.
func (c *Pacer) Expect(f Fall) bool {
	ahead := *c
	for left := f; left.At > 0; {
		size := ahead.next().Size
		if unit := c.plan.overhead() + size; left.At >= unit {
			left.At -= unit
			continue
		}
		_, ok := c.plan.squeeze(size, left)
		if ok {
			c.fall = f
		}
		return ok
	}
	return false
}

// Next returns the room for the next frame.
func (c *Pacer) Next() mpegaudio.Slot {
	s := c.next()
	if c.fall.At <= 0 {
		return s
	}
	unit := c.plan.overhead() + s.Size
	if spare, ok := c.plan.squeeze(s.Size, c.fall); ok && c.fall.At < unit {
		s.Spare = spare
	}
	c.fall.At -= unit
	return s
}

// unsqueeze delivers the unit at s.pos, which would have reached to end but for a
// fall in rate, if its sender has squeezed it.
func (s *Synchroniser) unsqueeze(fall change, end int64) outcome {
	p := &s.plan
	header := s.pos + 8*int64(p.lead())
	cut := fall.at + 8*int64(Rescale(int(end-fall.at)/8, p.LineRate, fall.rate))
	if !p.Squeezes() || cut <= fall.at || header+8*mpegaudio.HeaderSize > fall.at || s.pos < s.base || s.pos%8 != 0 {
		return nothing
	}
	if !s.reach(cut) {
		return waiting
	}
	sent := int(cut-s.pos) / 8
	octets := s.octets[(s.pos-s.base)/8:][:sent]
	if octets[sent-1] != 0 || s.anyLost(s.pos, sent) {
		return nothing
	}
	whole := window{octets: s.squeezed[:], base: s.pos}
	clear(whole.octets[copy(whole.octets, octets):])

	// Only parity tells which of the two lengths of a cut frame this one had.
	shortest := int(end-s.pos)/8 - p.overhead()
	for size := shortest; size <= shortest+1; size++ {
		g := guess{plan: p, start: s.pos, size: size, padding: isPadded(octets[p.lead():])}
		if !p.holdsFrame(size, g.padding) {
			continue
		}
		t := s.work
		t.run(&whole, g, s.model)
		if !t.valid || t.Failed+t.Unconfirmed > 0 || t.Corrected > 0 && size == shortest || mpegdec.Check(t.frame()[:sent-p.overhead()]) != nil {
			continue
		}
		f := Frame{State: s.judge(t), Corrected: t.Corrected, Sent: sent, Octets: s.padded(t)}
		s.head, s.scan = t.head, cut-8
		s.emit(f, t.end(), false)
		return found
	}
	return nothing
}
