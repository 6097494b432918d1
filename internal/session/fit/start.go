package fit

import "github.com/j52/j52/mpegaudio"

// What it takes to begin a programme, and to begin it at its first frame.

const (
	// lookBack bounds the damaged frames recovered from before the first good one.
	lookBack = 4
	// lookAhead bounds the frames that the first waits for, while errors hide
	// the layout of its protection.
	lookAhead = 3
	// chain is the further frames that must bear out one with no CRC, where no
	// BAS has said that there is MPEG audio at all.
	chain = 5
	// nowhere is no position.
	nowhere = -1
)

// borneOut reports whether the frames after a trial show it to be MPEG audio.
// Quiet G.711 is full of sync words, and one in 65,536 of them passes its CRC.
func (s *Synchroniser) borneOut(t *trial, model uint32) outcome {
	frames, first := 1, t.end()+8*int64(t.plan.lead())
	if !t.head.Protected {
		frames = chain
	}
	at := first
	for i := range frames {
		if !s.reach(at + 8*crcReach) {
			return waiting
		}
		if at+8*crcReach > s.stop && s.sense == Straight && (i > 0 || t.head.Protected) {
			return found // a short file
		}
		h, ok := s.soundHeader(at, t.plan.LineRate)
		if !ok || distance(s.word(at), model) > 0 {
			return nothing
		}
		at += 8 * int64(h.FrameSize())
	}
	// A tone has its header in every period, and is at no rate in particular.
	repeats := 0
	for i := t.header() + 8; i < first; i += 8 {
		if distance(s.word(i), model) == 0 {
			repeats++
		}
	}
	due := 8 * int64(frames*t.plan.short())
	if repeats > 1 || !t.head.Protected && (repeats > 0 || 8*max(at-first-due, due-at+first) > due) {
		return nothing
	}
	return found
}

// putOff reports whether to pass over a frame that has not shown the layout of
// its protection, in the hope that one of the next will.
func (s *Synchroniser) putOff(at int64, mean int) outcome {
	const sample = 16
	unit := 8 * int64(mean)
	inNext := at + unit + unit/2
	if !s.reach(inNext + 8*sample) {
		return waiting
	}
	if s.first == nowhere || at-s.first > 2*lookAhead*unit {
		s.first = at
	}
	if at-s.first > lookAhead*unit-unit/2 || s.isOnes(inNext, sample) && s.isOnes(at+unit+8*mpegaudio.HeaderSize, sample) {
		return nothing
	}
	return found
}

// retrace sends the hunt back to the first frame that was put off, with what a
// later one has taught, and reports whether there was one.
func (s *Synchroniser) retrace(t *trial) bool {
	if s.first == nowhere || s.retraced {
		return false
	}
	s.learn(t)
	s.retraced, s.scan, s.search.due = true, s.first, 0
	return true
}

// rewind goes back over damaged frames that came just before the first good
// one, so that errors do not shorten the programme, and reports whether it did.
func (s *Synchroniser) rewind(t *trial, model uint32) bool {
	p := t.plan
	lengths, n := p.frameBits()
	start := t.start
	for range lookBack {
		from, nearest := start, nearHeader+1
		for _, bits := range lengths[:n] {
			g := guess{plan: p, start: from - int64(bits+8*p.overhead())}
			if g.start < max(s.base, s.current.at) {
				continue
			}
			if d := distance(s.word(g.header()), model); d < nearest && !s.idle(g.start, bits/8) {
				start, nearest = g.start, d
			}
		}
	}
	if start == t.start {
		return false
	}
	s.learn(t)
	s.running, s.model, s.head = true, model, t.head
	s.pos, s.scan, s.exact, s.search.due = start, start, true, 0
	return true
}
