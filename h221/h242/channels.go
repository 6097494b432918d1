package h242

import "github.com/j52/j52/h221"

// Timers of channel supervision, in sub-multiframes.
const (
	// holdOff rides over a slip or a short break without a change of mode.
	holdOff = 12
	// excuse is how long a new channel keeps its number without returning
	// A = 0: the longest equalised delay there and back, and time to align.
	excuse = 2*h221.MaxSkew/h221.SubMultiframe + second/2
	// A channel must work for firstProof before its first use, and for reproof
	// after a failure. That doubles up to maxProof while it fails within flapping.
	firstProof = 2
	reproof    = second / 2
	maxProof   = 8 * second
	flapping   = 10 * second
	// renumbering lets the far end learn new numbers before more are used.
	renumbering = 8
)

// A channel is what is known of one connection's outgoing direction.
type channel struct {
	up      bool // the far end receives it
	good    bool // it said so when it last could
	streak  int  // sub-multiframes of evidence to the contrary
	proof   int
	upAt    int64
	excused int64  // until when
	errors  uint64 // incoming errored blocks already reported
}

// Usable returns how many channels, numbered from 1, the far end is receiving.
// It is at least 1.
func (s *Session) Usable() int { return s.usable }

func (s *Session) supervise() {
	var good, alive [h221.MaxChannels]bool
	var anyGood, anyAlive, initial bool
	s.farUnframed = false
	for i := range s.width {
		c, in := &s.channels[i], s.rx.Channel(i)
		// An additional channel returns A = 0 even without an initial channel
		// to be in step with: the far end must know where it can move that.
		s.tx.Report(i, in.Aligned, int(max(in.Errors, c.errors)-c.errors))
		c.errors = in.Errors
		// A channel on which the far end sends an unframed mode has no A-bit.
		silent := in.Connected && in.Number == 1 && !in.Aligned && !s.rx.Multiplex().Framed()
		if s.farUnframed = s.farUnframed || silent; !silent {
			c.good = in.FarAligned
		}
		good[i], alive[i] = c.good || silent && i == s.tx.Channel(1), in.Aligned && c.up
		anyGood, anyAlive = anyGood || good[i], anyAlive || alive[i]
		initial = initial || in.Aligned && in.Number == 1
		if !in.Connected {
			*c = channel{proof: firstProof, errors: c.errors}
		} else if c.excused == 0 {
			c.excused = s.now + excuse
		}
	}
	if s.unheard++; initial {
		s.unheard = 0
	}
	if s.unanswered++; anyGood {
		s.unanswered = 0
	}
	first := &s.channels[s.tx.Channel(1)]
	switch {
	case !s.tx.Multiplex().Framed():
		// A = 1 is to be expected, and A = 0 must come again afterwards.
		first.up, first.streak, first.excused = false, 0, s.now+excuse
		s.usable = 1
		// Only a frame can move the audio off a channel that has gone.
		s.owed = s.owed || !s.rx.Channel(s.tx.Channel(1)).Connected
		return
	case !anyGood:
		// Either nothing arrives, and no choice is better than another, or the
		// far end has lost its initial channel and says so on all.
		good = alive
	}
	for i := range s.width {
		c := &s.channels[i]
		if !anyGood && !anyAlive || good[i] == c.up {
			c.streak = 0
		} else {
			c.weigh(s.now)
		}
	}
	s.renumber()
}

// weigh counts one more sub-multiframe against the channel's present state.
func (c *channel) weigh(now int64) {
	switch c.streak++; {
	case c.up && c.streak >= holdOff:
		if now-c.upAt > flapping {
			c.proof = 0
		}
		c.up, c.streak, c.excused, c.proof = false, 0, now, min(max(2*c.proof, reproof), maxProof)
	case !c.up && c.streak >= c.proof:
		c.up, c.streak, c.upAt = true, 0, now
	}
}

// renumber moves working channels ahead of failed ones, and counts them.
func (s *Session) renumber() {
	n := 0
	for number := 1; number <= s.width; number++ {
		c := &s.channels[s.tx.Channel(number)]
		if !c.up {
			if c.excused > s.now {
				break
			}
			continue
		}
		if n++; n < number {
			if !s.tx.Promote(number, n) {
				return
			}
			s.raiseAt = s.now + renumbering
			if n == 1 && s.inSet {
				s.inSet, s.owed = false, true
			}
		}
	}
	if n < s.usable || s.now >= s.raiseAt {
		s.usable = max(n, 1)
	}
}
