package fit

import (
	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// crcReach bounds the octets at the start of a frame that its CRC covers.
const crcReach = 48

// syncSlack is the bits by which a header can seem to start early.
const syncSlack = 4

// hunt looks for a header at every bit from s.scan up to a limit.
func (s *Synchroniser) hunt(limit int64) outcome {
	for s.scan = max(s.scan, s.base); s.scan < limit; s.scan++ {
		if !s.reach(s.scan + 8*crcReach + syncSlack) {
			return waiting
		}
		// At any offset, the sync word fills the top of the second octet, and
		// idle ones fill what would be the bit rate.
		if next := s.octets[(s.scan-s.base)/8+1:]; next[0] < 0xF8 || next[0]&next[1]&next[2] == 0xFF {
			s.scan |= 7
			continue
		}
		if s.word(s.scan)>>19 != 0x1FFF {
			continue
		}
		if r := s.acquire(s.scan); r != nothing {
			return r
		}
	}
	return nothing
}

// acquire works out the method and protection of a frame whose header may be at
// a position, and delivers it if the evidence is enough.
func (s *Synchroniser) acquire(at int64) outcome {
	if !s.running {
		s.applyChanges(at)
	}
	signalled := s.current
	for _, c := range s.changes {
		if c.at <= at-8*int64(s.plan.Layout.ParitySize()) {
			signalled = c
		}
	}
	h, ok := s.soundHeader(at, signalled.rate)
	if !ok {
		return nothing
	}
	// With ones before it, a header also reads as one with no CRC a bit or two early.
	for late := at + 1; !h.Protected && late < at+syncSlack; late++ {
		if next, ok := s.soundHeader(late, signalled.rate); ok && next.Protected {
			return nothing
		}
	}
	assumed := s.assumedFEC(signalled)
	model := s.word(at)

	// Parity that fits settles everything. Failing that, the assumed mode is
	// tried last, so that its trial is the one that stands.
	var t *trial
	for i := range rsfec.Mode(4) {
		fec := (assumed + 1 + i) % 4
		if fec != assumed && fec == rsfec.Mode0 || fec == rsfec.Mode1 && h.Layer != mpegaudio.LayerII && fec != assumed {
			continue
		}
		if !s.guessMethods(h, at, signalled.rate, fec) {
			return waiting
		}
		t = nil
		if len(s.guesses) > 0 {
			if t = s.tryGuesses(model); t.proven() {
				break
			}
		}
	}
	if t == nil || !t.valid {
		return nothing
	}
	// A CRC alone passes by chance too often to start a programme on.
	if !t.proven() && t.next > 0 && (!h.Protected || !s.running && t.next > nearHeader && !s.lastOfRun(t.guess)) {
		return nothing
	}
	s.applyChanges(max(t.start, signalled.at))
	if s.running || !s.rewind(t, model) {
		s.accept(t)
	}
	return found
}

// soundHeader returns the header at a position, if it could belong on the line
// and passes its CRC.
func (s *Synchroniser) soundHeader(at int64, lineRate int) (mpegaudio.Header, bool) {
	frame := s.out[:]
	s.read(frame[:crcReach], at)
	h, err := mpegaudio.ParseHeader(frame)
	p := Plan{Format: Format{LineRate: lineRate}}
	// J.52 demands the CRC, so a stream that has had one keeps it, and without
	// one only the header's own length can confirm a frame.
	if err != nil || !p.plausible(h) || !h.Protected && (s.head.Protected || h.BitRate == 0) {
		return h, false
	}
	size := h.FrameSize()
	if size == 0 {
		size = maxUnit
	}
	clear(frame[min(crcReach, size):size])
	return h, mpegdec.Check(frame[:size]) == nil
}

// assumedFEC returns the protection mode to take where parity proves none.
func (s *Synchroniser) assumedFEC(signalled change) rsfec.Mode {
	switch {
	case s.overloads >= maxOverloads:
		return rsfec.Mode0
	case s.running && (signalled == s.current || signalled.fec == Unsignalled):
		return s.plan.FEC
	}
	return rsfec.Mode(max(signalled.fec, 0))
}

// guessMethods replaces the guesses with one for each method that could have
// sent a header, and reports false if it must wait for more of the stream.
func (s *Synchroniser) guessMethods(h mpegaudio.Header, at int64, lineRate int, fec rsfec.Mode) bool {
	// Where nothing tells them apart, the method in force or J.52's choice wins.
	methods := []Method{Ancillary, Switching}
	switch {
	case h.BitRate == 0:
		methods = []Method{Free}
	case s.running && h.Layer == s.plan.Layer && s.plan.Method == Switching,
		h.Layer != mpegaudio.LayerII && (!s.running || h.Layer != s.plan.Layer):
		methods = []Method{Switching, Ancillary}
	}
	s.guesses = s.guesses[:0]
	for i, m := range methods {
		p := &s.plans[i][fec]
		f := Format{LineRate: lineRate, SampleRate: h.SampleRate, Layer: h.Layer, Mode: h.Mode, FEC: fec, Method: m}
		*p = plan(f, s.rates[h.Layer-1][h.Mode.Channels()-1])
		g := guess{plan: p, start: at - 8*int64(p.Layout.ParitySize())}
		if g.start >= s.base && !s.guessSizes(g, s.word(at)) {
			return false
		}
	}
	return true
}

// rewind goes back over damaged frames that came just before the first good
// one, so that errors do not shorten the programme, and reports whether it did.
func (s *Synchroniser) rewind(t *trial, model uint32) bool {
	p := t.plan
	sizes := [...]int{p.short(), p.short() + 1, 0, 0}
	if p.Method == Switching {
		below, above := p.neighbours(p.AudioRate())
		sizes = [...]int{p.size(below, false), p.size(below, true), p.size(above, false), p.size(above, true)}
	}
	start := t.start
	for range lookBack {
		from, nearest := start, nearHeader+1
		for _, size := range sizes {
			g := guess{plan: p, start: from - 8*int64(size+p.Layout.ParitySize())}
			if size == 0 || g.start < max(s.base, s.current.at) {
				continue
			}
			if d := distance(s.word(g.header()), model); d < nearest && !s.idle(g.start, size) {
				start, nearest = g.start, d
			}
		}
	}
	if start == t.start {
		return false
	}
	s.running, s.plan, s.model, s.head = true, *p, model, t.head
	s.pos, s.scan, s.exact = start, start, true
	return true
}
