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
		if !s.guessAt(p, start) || s.paired && !s.guessAt(&s.partner, start) {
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
	borneOut := t.proven() || t.next <= nearHeader && 2*t.Failed <= t.plan.Layout.Words
	if !t.valid || !borneOut || s.worthProbing(t) {
		return nothing
	}
	s.accept(t)
	return found
}

// worthProbing reports whether a frame that could be played might be better
// explained by some other protection or cut.
func (s *Synchroniser) worthProbing(t *trial) bool {
	early := s.frames < probeEvery
	switch {
	case early && t.next > 0:
		return true
	case t.plan.FEC == rsfec.Mode0:
		return s.current.fec != 0 && (early || s.frames%probeEvery == 0)
	case !s.sure:
		return !t.credible()
	}
	return (t.Failed+t.Unconfirmed > 0 || early && t.Corrected > 0) && s.maySearch(t.header(), s.current)
}

// reconsider searches a frame that is about to be played in want of a better: the
// hunt passes over one whose header is damaged.
func (s *Synchroniser) reconsider(t *trial) (*trial, outcome) {
	doubtful := s.search.taught || !s.sure
	if !doubtful || t.credible() && t.Failed == 0 || !s.head.Protected || t.head.Layer != s.head.Layer || !s.maySearch(t.header(), s.current) {
		return t, found
	}
	h := s.head
	h.BitRate, h.Padding = t.head.BitRate, t.head.Padding
	better, r := s.trySearch(h, t.header(), s.model, s.current, t)
	if r == nothing {
		return t, found
	}
	return better, r
}

// guessAt adds the guesses for a unit at a position, and reports false if it must
// wait for more of the stream.
func (s *Synchroniser) guessAt(p *Plan, start int64) bool {
	g := guess{plan: p, start: start}
	if !s.reach(g.header() + 8*mpegaudio.HeaderSize) {
		return false
	}
	// With no sign of a header, only parity could show a frame to be there.
	hopeless := p.FEC == rsfec.Mode0 || s.absent > 0
	if start < s.base || !s.exact && hopeless && distance(s.word(g.header()), s.model) >= farHeader {
		return true
	}
	return s.guessSizes(g, s.model)
}

// guessSizes adds a guess for each length that the plan's method allows a unit
// at a known start, and reports false if it must wait for more of the stream.
func (s *Synchroniser) guessSizes(g guess, model uint32) bool {
	p, own := g.plan, 0
	if p.Method == Switching {
		own = 8 * (s.ownSize(p, g.header()) + p.gap)
		before := len(s.guesses)
		if !s.guess(g, own, model) {
			return false
		}
		if len(s.guesses) > before && s.guesses[before].endsAtHeader() {
			return true
		}
	}
	lengths, n := p.frameBits()
	for _, bits := range lengths[:n] {
		if bits != own && !s.guess(g, bits, model) {
			return false
		}
	}
	return true
}

// ownSize returns the length that the header at a position gives its frame, or 0.
func (w *window) ownSize(p *Plan, at int64) int {
	var octets [mpegaudio.HeaderSize]byte
	w.read(octets[:], at)
	if h, err := mpegaudio.ParseHeader(octets[:]); err == nil && h.Layer == p.Layer && h.Version() == (mpegaudio.Header{SampleRate: p.SampleRate}).Version() && plausible(h, p.LineRate) {
		return h.FrameSize()
	}
	return 0
}

// plausible reports whether a header's bit rate could belong on a line.
func plausible(h mpegaudio.Header, lineRate int) bool {
	return h.BitRate == 0 || 3*h.BitRate >= lineRate && h.BitRate <= 2*lineRate
}

// guess adds a guess with a frame of so many bits, unless no unit can have that.
func (s *Synchroniser) guess(g guess, bits int, model uint32) bool {
	const paddingBit = 1 << 9
	p := g.plan
	g.setBits(bits)
	g.padding = s.word(g.header())&paddingBit != 0
	if !p.holdsFrame(g.size, g.padding) {
		return true
	}
	lead, other := p.lead(), p.lead()
	if s.paired && (p == &s.plan || p == &s.partner) {
		lead, other = s.plan.lead(), s.partner.lead()
	}
	if !s.reach(g.end() + 8*int64(max(lead, other)+mpegaudio.HeaderSize)) {
		return false
	}
	g.next = min(distance(s.word(g.end()+8*int64(lead)), model), farHeader)
	if other != lead {
		g.next = min(distance(s.word(g.end()+8*int64(other)), model), g.next)
	}
	// Idle line is a likelier sequel to a frame than a badly damaged header.
	if g.next > nearHeader {
		g.next = max(g.next, nearHeader+2)
		if s.idleAfter(g) {
			g.next = nearHeader + 1
		}
	}
	s.guesses = append(s.guesses, g)
	// Where the code's length hangs on the padding bit, that bit may be the error.
	g.padding = !g.padding
	if p.Dialect.Extent >= LessParity && p.Method == Ancillary && p.holdsFrame(g.size, g.padding) {
		s.guesses = append(s.guesses, g)
	}
	return true
}

// idleAfter reports whether all ones follow a guess, which may be an octet short.
func (w *window) idleAfter(g guess) bool {
	return w.idle(g.end()+16, g.plan.lead()+mpegaudio.HeaderSize-2)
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
		if t := s.best; t.proven() && (t.next == 0 || t.Failed+t.Corrected == 0) || t.valid && t.next == 0 && t.Failed == 0 && (t.Unconfirmed == 0 || !s.paired && t.plan.Dialect.Extent < LessParity) {
			break
		}
	}
	return s.best
}
