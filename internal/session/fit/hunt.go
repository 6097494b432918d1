package fit

import (
	"encoding/binary"
	"slices"
	"sort"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// crcReach bounds the octets at the start of a frame that its CRC covers.
const crcReach = 48

// syncSlack is the bits by which a header can seem to start early.
const syncSlack = 4

// senseless is the frames' times without one after which the sense may have changed.
const senseless = 4

// hunt looks for a header at every bit from s.scan up to a limit. While a stream
// that no BAS has announced is without frames, it looks in every sense.
func (s *Synchroniser) hunt(limit int64) outcome {
	first, last := s.heard, s.heard
	if s.current.fec == Unsignalled && (!s.running && !s.retraced || s.absent >= senseless) {
		first, last = Straight, senses-1
	}
	r := s.huntIn(first, last, limit)
	if r == found {
		s.heard = s.sense
	}
	s.sense = s.heard
	return r
}

func (s *Synchroniser) huntIn(first, last Sense, limit int64) outcome {
	for s.scan = max(s.scan, s.base); s.scan < limit; s.scan++ {
		if !s.reach(s.scan + 8*crcReach + syncSlack) {
			return waiting
		}
		possible := false
		for sense := first; sense <= last; sense++ {
			s.sense = sense
			if !s.maySync(s.scan) {
				continue
			}
			possible = true
			if s.word(s.scan)>>20 != 0xFFF {
				continue
			}
			if r := s.acquire(s.scan); r != nothing {
				return r
			}
		}
		if !possible {
			s.scan |= 7
		}
	}
	return nothing
}

// maySync reports whether a header could start in the octet of a position. At any
// offset, the sync word fills the top of the second octet, and idle ones fill what
// would be the bit rate.
func (w *window) maySync(at int64) bool {
	next, turn := w.octets[(at-w.base)/8+1:], &turned[w.sense]
	return turn[next[0]] >= 0xF0 && turn[next[0]]&turn[next[1]]&turn[next[2]] != 0xFF
}

// acquire works out the method and protection of a frame whose header may be at
// a position, and delivers it if the evidence is enough.
func (s *Synchroniser) acquire(at int64) outcome {
	if !s.running {
		s.applyChanges(at)
	}
	signalled := s.current
	for _, c := range s.changes {
		if c.at <= at-8*int64(s.plan.lead()) {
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
	t, r := s.identify(h, at, signalled)
	if r != found {
		return r
	}
	model := s.word(at)
	// A CRC alone passes by chance too often to start a programme on, and does not
	// cover the version.
	newVersion := s.running && h.Version() != s.head.Version()
	if !t.proven() && t.next > 0 && (!h.Protected || newVersion || !s.running && t.next > nearHeader && !s.lastOfRun(t.guess)) {
		return nothing
	}
	if s.held && s.fallback.valid && s.fallback.header() == at && t.next > nearHeader && !t.credible() && s.fallback.plan.FEC == rsfec.Mode0 {
		return nothing // no better than the pattern in force
	}
	if (!s.running || s.sense != s.heard) && signalled.fec == Unsignalled && !t.proven() {
		if r := s.borneOut(t, model); r != found {
			return r
		}
	}
	if !s.running && s.retrace(t) {
		return found
	}
	s.applyChanges(max(t.start, signalled.at))
	if s.running || !s.rewind(t, model) {
		s.accept(t)
	}
	return found
}

// identify returns the best trial of the frame whose header is at a position: in
// a known layout, or one that a search finds, or else as if it had no parity.
func (s *Synchroniser) identify(h mpegaudio.Header, at int64, signalled change) (*trial, outcome) {
	assumed, model := s.assumedFEC(signalled), s.word(at)
	t, r := s.tryModes(h, at, signalled, assumed)
	if r == waiting {
		return nil, waiting
	}
	if h.Protected && (r != found || !t.spotless()) && s.maySearch(at, signalled) {
		better, searched := s.trySearch(h, at, model, signalled, t)
		if searched == waiting {
			return nil, waiting
		}
		if searched == found {
			t, r = better, found
		}
	}
	// A word with two errors or more may be all that parts two layouts.
	credible := r == found && t.credible()
	if s.sure || credible && (!t.shown || t.Failed+t.Unconfirmed == 0) {
		return t, r
	}
	mayHaveParity := signalled.fec > 0 || signalled.fec == Unsignalled && s.Patient
	if !s.running && !s.retraced && h.Protected && mayHaveParity {
		bare := s.planFor(h, signalled.rate, rsfec.Mode0, Ancillary)
		switch s.putOff(at, bare.short()) {
		case waiting:
			return nil, waiting
		case found:
			return nil, nothing
		}
	}
	if credible || assumed == rsfec.Mode0 && (r != found || t.plan.FEC == rsfec.Mode0) {
		return t, r
	}
	// Parity in a layout that nothing has borne out would only do harm.
	return s.tryMode(h, at, signalled, rsfec.Mode0)
}

// maySearch reports whether a search is due for a header at a position.
func (s *Synchroniser) maySearch(at int64, signalled change) bool {
	return at >= s.search.due && (signalled.fec != 0 || !s.running)
}

// tryModes tries each protection mode. Parity that fits settles everything.
// Failing that, the assumed mode is tried last, so that its trial stands.
func (s *Synchroniser) tryModes(h mpegaudio.Header, at int64, signalled change, assumed rsfec.Mode) (t *trial, r outcome) {
	for i := range rsfec.Mode(4) {
		fec := (assumed + 1 + i) % 4
		if fec != assumed && (fec == rsfec.Mode0 || !h.Protected || fec == rsfec.Mode1 && h.Layer != mpegaudio.LayerII) {
			continue
		}
		t, r = s.tryMode(h, at, signalled, fec)
		if r == waiting || r == found && t.proven() {
			break
		}
	}
	return t, r
}

// tryMode returns the best trial in one protection mode, which is found if valid.
func (s *Synchroniser) tryMode(h mpegaudio.Header, at int64, signalled change, fec rsfec.Mode) (*trial, outcome) {
	if !s.guessMethods(h, at, signalled, fec) {
		return nil, waiting
	}
	if fec != s.assumedFEC(signalled) && fec != rsfec.Mode0 {
		least := s.leastSize(h, at)
		s.guesses = slices.DeleteFunc(s.guesses, func(g guess) bool { return g.size < least })
	}
	if len(s.guesses) == 0 {
		return nil, nothing
	}
	if t := s.tryGuesses(s.word(at)); t.valid {
		return t, found
	}
	return nil, nothing
}

// soundHeader returns the header at a position, if it could belong on the line
// and passes its CRC.
func (s *Synchroniser) soundHeader(at int64, lineRate int) (mpegaudio.Header, bool) {
	frame := s.out[:]
	s.read(frame[:mpegaudio.HeaderSize], at)
	h, err := mpegaudio.ParseHeader(frame)
	// J.52 demands the CRC, so a stream that has had one keeps it, and without
	// one only the header's own length can confirm a frame.
	if err != nil || h.Version() == mpegaudio.MPEG25 || !plausible(h, lineRate) || !h.Protected && (s.head.Protected || h.BitRate == 0) {
		return h, false
	}
	size := h.FrameSize()
	if size == 0 {
		size = maxUnit
	}
	s.read(frame[:crcReach], at)
	clear(frame[min(crcReach, size):size])
	return h, mpegdec.Check(frame[:size]) == nil
}

// leastSize returns the octets that the audio of a Layer II frame takes, or 0 if
// no CRC vouches for that. Parity that would leave it less is not worth trying.
func (s *Synchroniser) leastSize(h mpegaudio.Header, at int64) int {
	if h.Layer != mpegaudio.LayerII || !h.Protected || h.BitRate == 0 || !s.holds(at, crcReach+1) {
		return 0
	}
	if s.measured.at == at && s.measured.size > 0 {
		return s.measured.size
	}
	frame := s.out[:max(crcReach, h.FrameSize())]
	s.read(frame[:crcReach], at)
	if binary.BigEndian.Uint32(frame)&unprotected != 0 || mpegdec.Check(frame) != nil {
		return 0
	}
	s.measured.at = at
	s.measured.size = sort.Search(len(frame), func(n int) bool { return mpegdec.Check(frame[:n]) == nil })
	return s.measured.size
}

// assumedFEC returns the protection mode to take where parity proves none.
func (s *Synchroniser) assumedFEC(signalled change) rsfec.Mode {
	switch {
	case s.overloads >= maxOverloads:
		return rsfec.Mode0
	case (s.running || s.retraced) && (signalled == s.current || signalled.fec == Unsignalled):
		return s.plan.FEC
	}
	return rsfec.Mode(max(signalled.fec, 0))
}

// prefersSwitching reports which method wins where nothing tells them apart: the
// one in force, or J.52's choice.
func (s *Synchroniser) prefersSwitching(h mpegaudio.Header) bool {
	if s.running && h.Layer == s.plan.Layer {
		return s.plan.Method == Switching
	}
	return h.Layer != mpegaudio.LayerII
}

// planFor returns the plan by which the far end would have sent a header.
func (s *Synchroniser) planFor(h mpegaudio.Header, lineRate int, fec rsfec.Mode, m Method) Plan {
	f := Format{LineRate: lineRate, SampleRate: h.SampleRate, Layer: h.Layer, Mode: h.Mode, FEC: fec, Method: m}
	f.Dialect = s.learnt.dialectFor(f)
	return plan(f, legalRates[h.Version()][h.Layer-1][h.Mode.Channels()-1])
}

// legalRates holds the bit rates by version, layer and number of channels.
var legalRates = func() (rates [2][3][2][]int) {
	for version, hz := range [...]int{mpegaudio.MPEG1: 48000, mpegaudio.MPEG2: 24000} {
		for i := range rates[version] {
			layer := mpegaudio.Layer(i + 1)
			rates[version][i] = [2][]int{layer.BitRatesAt(hz, mpegaudio.SingleChannel), layer.BitRatesAt(hz, mpegaudio.Stereo)}
		}
	}
	return rates
}()

// guessMethods replaces the guesses with one for each method that could have
// sent a header, and reports false if it must wait for more of the stream.
func (s *Synchroniser) guessMethods(h mpegaudio.Header, at int64, signalled change, fec rsfec.Mode) bool {
	methods := []Method{Ancillary, Switching}
	switch {
	case h.BitRate == 0:
		methods = []Method{Free}
	case s.prefersSwitching(h):
		methods = []Method{Switching, Ancillary}
	}
	s.guesses = s.guesses[:0]
	plans := s.plans[:0]
	add := func(p Plan) bool {
		plans = append(plans, p)
		g := guess{plan: &plans[len(plans)-1], start: at - 8*int64(p.lead())}
		return g.start < s.base || s.guessSizes(g, s.word(at))
	}
	for _, m := range methods {
		if !add(s.planFor(h, signalled.rate, fec, m)) {
			return false
		}
	}
	if h.BitRate == 0 || !h.Protected || slices.ContainsFunc(s.guesses, guess.endsAtHeader) {
		return true
	}

	// The rarer readings count only if they lead straight to a header.
	usual := len(s.guesses)
	recut := s.planFor(h, signalled.rate, fec, Ancillary)
	recut.Dialect.ByBits = !recut.Dialect.ByBits
	if !add(recut) {
		return false
	}
	if fec == rsfec.Mode0 && (s.plan.gap > 0 || signalled.fec != 0 && !s.sure && s.frames < probeEvery) {
		spaced := s.planFor(h, signalled.rate, fec, Switching)
		gap, r := s.gapAfter(&spaced, h, at, s.word(at))
		spaced.gap = gap
		if r == waiting || !add(spaced) {
			return false
		}
	}
	rare := slices.DeleteFunc(s.guesses[usual:], func(g guess) bool { return !g.endsAtHeader() })
	s.guesses = s.guesses[:usual+len(rare)]
	return true
}
