package fit

import (
	"slices"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// outcome is the result of looking for a frame.
type outcome uint8

const (
	nothing outcome = iota
	found
	waiting
)

// follow looks for the next frame where the known pattern puts it. A frame that
// neither its parity nor the next header bears out is held back, in case the
// hunt does better.
func (s *Synchroniser) follow() outcome {
	p := &s.plan
	s.guesses = s.guesses[:0]
	starts := []int64{s.pos, s.pos + 8, s.pos - 8}
	if s.exact {
		starts = starts[:1]
	}
	for _, start := range starts {
		g := guess{plan: p, start: start}
		if !s.reach(g.header() + 8*mpegaudio.HeaderSize) {
			return waiting
		}
		// With no sign of a header, only parity could show a frame to be there.
		hopeless := p.FEC == rsfec.Mode0 || s.absent > 0
		if start < s.base || !s.exact && hopeless && distance(s.word(g.header()), s.model) >= farHeader {
			continue
		}
		if !s.guessSizes(g, s.model) {
			return waiting
		}
	}
	if len(s.guesses) == 0 {
		return nothing
	}
	t := s.tryGuesses(s.model)
	s.best, s.fallback = s.fallback, t
	// What is neither valid nor framed by a header is no frame at all.
	s.held = t.valid || t.next <= nearHeader && !s.idle(t.start, t.size)
	probe := p.FEC == rsfec.Mode0 && s.current.fec != 0 && (s.frames < probeEvery || s.frames%probeEvery == 0)
	borneOut := t.proven() || t.next <= nearHeader && 2*t.Failed <= p.Layout.Words
	if !t.valid || !borneOut || probe {
		return nothing
	}
	s.accept(t)
	return found
}

// guessSizes adds a guess for each length that the plan's method allows a unit
// at a known start, and reports false if it must wait for more of the stream.
func (s *Synchroniser) guessSizes(g guess, model uint32) bool {
	p := g.plan
	if p.Method != Switching {
		return s.guess(g, p.short(), model) && s.guess(g, p.short()+1, model)
	}
	own := s.ownSize(p, g.header())
	before := len(s.guesses)
	if !s.guess(g, own, model) {
		return false
	}
	if len(s.guesses) > before && s.guesses[before].next == 0 {
		return true
	}
	below, above := p.neighbours(p.AudioRate())
	for _, rate := range [...]int{below, above} {
		for _, padding := range [...]bool{false, true} {
			size := p.size(rate, padding)
			if size != own && (!padding || p.scaled(rate)%p.SampleRate != 0) && !s.guess(g, size, model) {
				return false
			}
		}
	}
	return true
}

// ownSize returns the length that the header at a position gives its frame, or 0.
func (w *window) ownSize(p *Plan, at int64) int {
	var octets [mpegaudio.HeaderSize]byte
	w.read(octets[:], at)
	if h, err := mpegaudio.ParseHeader(octets[:]); err == nil && h.Layer == p.Layer && h.Version() == (mpegaudio.Header{SampleRate: p.SampleRate}).Version() && p.plausible(h) {
		return h.FrameSize()
	}
	return 0
}

// plausible reports whether a header's bit rate could belong on the line.
func (p *Plan) plausible(h mpegaudio.Header) bool {
	return h.BitRate == 0 || 3*h.BitRate >= p.LineRate && h.BitRate <= 2*p.LineRate
}

// guess adds a guess of a size, unless no unit can have it.
func (s *Synchroniser) guess(g guess, size int, model uint32) bool {
	const smallest = 16
	l := g.plan.Layout
	if size < smallest || size+l.ParitySize() > maxUnit || l.Words > 0 && l.Length == 0 && size > 251*l.Words {
		return true
	}
	g.size = size
	next := g.end() + 8*int64(l.ParitySize())
	if !s.reach(next + 8*mpegaudio.HeaderSize) {
		return false
	}
	// Idle line is a likelier sequel to a frame than a badly damaged header.
	if g.next = min(distance(s.word(next), model), farHeader); g.next > nearHeader {
		g.next = max(g.next, nearHeader+2)
		if s.idleAfter(g) {
			g.next = nearHeader + 1
		}
	}
	s.guesses = append(s.guesses, g)
	return true
}

// idleAfter reports whether all ones follow a guess, which may be an octet short.
func (w *window) idleAfter(g guess) bool {
	return w.idle(g.end()+16, g.plan.Layout.ParitySize()+mpegaudio.HeaderSize-2)
}

// tryGuesses returns s.best, set to the guess that the line best bears out.
// Among equals the first wins.
func (s *Synchroniser) tryGuesses(model uint32) *trial {
	slices.SortStableFunc(s.guesses, func(a, b guess) int { return a.next - b.next })
	for i, g := range s.guesses {
		s.work.run(&s.window, g, model)
		if i == 0 || s.work.cost() < s.best.cost() {
			s.best, s.work = s.work, s.best
		}
		if t := s.best; t.proven() || t.valid && t.next == 0 && t.Failed == 0 {
			break
		}
	}
	return s.best
}
