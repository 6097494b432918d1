package terminal

import (
	"cmp"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
)

// hChannels describes the H channels, by Framing.
var hChannels = [None + 1]struct {
	slots     int
	rate, cap h221.Code
}{
	H0:  {6, h221.RateH0, h221.CapH0},
	H11: {24, h221.RateH11, h221.CapH11},
	H12: {30, h221.RateH12, h221.CapH12},
}

// framingOf returns the framing that a transfer rate calls for.
func framingOf(m h221.Multiplex) Framing {
	if m.Slots() == 0 {
		return H221
	}
	f := H0
	for m.Slots() > hChannels[f].slots {
		f++
	}
	return f
}

// audioCaps is all that a terminal can receive, whatever its line.
var audioCaps = func() h242.Caps {
	c := h242.Caps{}.With(h221.CapALaw, h221.CapMuLaw, h221.CapG722,
		h221.CapLayer1, h221.CapLayer1+1, h221.CapLayer1+2, h221.CapAsync,
		h221.Cap16kHz, h221.Cap22kHz, h221.Cap24kHz, h221.Cap32kHz, h221.Cap44kHz, h221.Cap48kHz,
		h221.CapProtection1, h221.CapProtection1+1, h221.CapProtection1+2)
	for code := h221.LSD300; code <= h221.LSD62k; code++ {
		c = c.With(lsdCap(code))
	}
	return c
}()

// everyCap stands for the far end of a line with no way back.
var everyCap = audioCaps.With(h221.Cap1B+MaxB-1, h221.CapISO1B+MaxB-1,
	h221.CapH0, h221.CapH11, h221.CapH12, h221.CapCompat6BH0)

func lsdCap(command h221.Code) h221.Code { return h221.CapLSD300 + command - h221.LSD300 }

func sampleRateCap(hz int) h221.Code {
	switch hz {
	case 16000:
		return h221.Cap16kHz
	case 22050:
		return h221.Cap22kHz
	case 24000:
		return h221.Cap24kHz
	case 32000:
		return h221.Cap32kHz
	case 44100:
		return h221.Cap44kHz
	case 48000:
		return h221.Cap48kHz
	}
	return 0
}

// audioCodes lists each coding's commands.
var audioCodes = func() (codes [G722 + 1][]h221.Code) {
	codes[ALaw] = []h221.Code{h221.ALawUnframed, h221.ALawFramed, h221.ALawF6}
	codes[MuLaw] = []h221.Code{h221.MuLawUnframed, h221.MuLawFramed, h221.MuLawF6}
	codes[G722] = []h221.Code{h221.G722Mode1, h221.G722Mode2, h221.G722Mode3}
	for code := h221.ISO32k; code <= h221.ISO374k; code++ {
		codes[MPEG] = append(codes[MPEG], code)
	}
	return codes
}()

// A format is what BAS does not tell of MPEG audio.
type format struct{ layer, sampleRate int }

// A setting is all that a transmitter can be set to.
type setting struct {
	h221.Multiplex
	format
}

func (s setting) mode() Mode {
	m := Mode{BitRate: s.AudioRate()}
	switch {
	case m.BitRate == 0:
	case s.IsISO():
		m.Coding, m.FEC, m.Layer, m.SampleRate = MPEG, UnknownFEC, s.layer, s.sampleRate
		if s.Protection != 0 {
			m.FEC = int(s.Protection - h221.Protection0)
		}
	default:
		for coding := ALaw; coding <= G722; coding++ {
			for _, code := range audioCodes[coding] {
				if code == s.Audio {
					m.Coding = coding
				}
			}
		}
	}
	return m
}

// A room is what bounds the choice of a mode.
type room struct {
	framing    Framing
	restricted bool
	channels   int // B-channels that work, or time slots
	far        h242.Caps
	compat     bool // the far end has asked for 6B-H0 compatibility
}

// law returns the G.711 that a wish starts in.
func (w Wish) law() Coding {
	if w.Coding == MuLaw || w.MuLaw && w.Coding != ALaw {
		return MuLaw
	}
	return ALaw
}

// unframed says whether the wish is for all of one channel.
func (w Wish) unframed(restricted bool) bool {
	return w.Coding != Off && (w.Unframed || w.BitRate == channelRate(restricted))
}

func channelRate(restricted bool) int {
	if restricted {
		return 56000
	}
	return 64000
}

// base returns the commands that depend on the line alone, and the number of
// channels that audio may use.
func (r room) base(w Wish) (s setting, channels int) {
	s.Multiplex = h221.Multiplex{Rate: h221.Rate1B, Audio: h221.AudioOff, Data: h221.LSDOff, Restricted: r.restricted}
	channels = min(r.channels, max(r.far.Channels(h221.Cap1B), 1))
	if h := hChannels[r.framing]; r.far.Has(h.cap) {
		s.Rate, s.Compat, channels = h.rate, h221.NotCompat6BH0, r.channels
		if r.compat || w.Compat6B && r.far.Has(h221.CapCompat6BH0) {
			s.Compat = h221.Compat6BH0
		}
	} else if r.framing != H221 {
		channels = 1
	}
	return s, min(channels, cmp.Or(w.Channels, channels))
}

// choose returns the best setting for a wish: its own coding if the far end has
// that, else G.722, else G.711; and of that coding the highest rate that is not
// above the wish's. Data gives way only where no audio leaves room for it.
func (r room) choose(w Wish, fits func(Mode) bool) setting {
	s, channels := r.base(w)
	data := h221.LSDOff
	if code := lsdCode(w.LSD); code != 0 && r.far.Has(lsdCap(code)) {
		data = code
	}
	if w.Coding == Off {
		s.Data = data
		if s.DataRate() == 0 || !s.Framed() {
			s.Data = h221.LSDOff
		}
		return s
	}
	law, other := w.law(), ALaw+MuLaw-w.law()
	if !r.far.Has(lawCap(law)) && r.far.Has(lawCap(other)) {
		law = other
	}
	codings := []Coding{MPEG, G722, law}
	switch w.Coding {
	case G722:
		codings = codings[1:]
	case ALaw, MuLaw:
		codings = codings[2:]
	}
	for _, coding := range codings {
		try := s
		if coding == MPEG && !r.mpeg(&try, w) {
			continue
		}
		if coding == law {
			fits = nil // there is nothing further to fall back to
		}
		for _, try.Data = range [...]h221.Code{data, h221.LSDOff} {
			if best, ok := r.best(try, coding, channels, w, fits); ok {
				return best
			}
		}
	}
	return s
}

func lawCap(law Coding) h221.Code { return h221.CapALaw + h221.Code(law-ALaw) }

// lsdCode returns the command for a data rate, or 0.
func lsdCode(rate int) h221.Code {
	for code := h221.LSD300; rate > 0 && code <= h221.LSD62k; code++ {
		if (h221.Multiplex{Data: code}).DataRate() == rate {
			return code
		}
	}
	return 0
}

// mpeg sets the layer, sampling rate and protection nearest to the wish.
func (r room) mpeg(s *setting, w Wish) bool {
	s.format = format{}
	for _, layer := range [...]int{3, 2, w.Layer} {
		if layer > 0 && r.far.Has(h221.CapLayer1+h221.Code(layer-1)) {
			s.layer = layer
		}
	}
	for _, hz := range [...]int{32000, 44100, 48000, 2 * w.SampleRate, w.SampleRate} {
		if r.far.Has(sampleRateCap(hz)) {
			s.sampleRate = hz
		}
	}
	// The mode asked for, else a stronger one, else a weaker. Mode 1 is for
	// Layer II only (J.52 A.4.1).
	s.Protection = h221.Protection0
	for fec := h221.Code(1); fec <= 3 && int(s.Protection-h221.Protection0) < w.FEC; fec++ {
		if r.far.Has(h221.CapProtection1+fec-1) && (fec > 1 || s.layer == 2) {
			s.Protection = h221.Protection0 + fec
		}
	}
	return s.layer != 0 && s.sampleRate != 0
}

// sendable says whether the audio command of s exists on this kind of line.
func (r room) sendable(s setting) bool {
	f6 := s.Audio == h221.ALawF6 || s.Audio == h221.MuLawF6
	return s.AudioRate() > 0 && (r.restricted || !f6) && (s.Framed() || s.Slots() == 0)
}

// best returns s with the best of a coding's commands.
func (r room) best(s setting, coding Coding, channels int, w Wish, fits func(Mode) bool) (best setting, ok bool) {
	if coding == MPEG {
		channels = min(channels, r.far.Channels(h221.CapISO1B))
	}
	unframed := w.unframed(r.restricted) && s.Slots() == 0
	if unframed {
		channels = min(channels, 1)
	}
	limit := w.BitRate
	if coding != w.Coding {
		limit = 0
	}
	top := 0
	for _, s.Audio = range audioCodes[coding] {
		rate := s.AudioRate()
		allowed := s.Framed() || unframed
		if coding == G722 && !r.far.Has(h221.CapG722) {
			// A G.725 type 1 terminal has the unframed mode alone.
			allowed = s.Audio == h221.G722Mode1 && w.Coding == G722 && r.far.Has(h221.CapG722Mode1)
			limit = 0
		}
		// G.711 has no lower rate to turn to.
		tooFast := limit > 0 && rate > limit && (coding == MPEG || s.Audio != h221.G722Mode3 && coding == G722)
		if !allowed || !r.sendable(s) || tooFast || rate <= top || s.AudioChannels() > channels ||
			s.Data != h221.LSDOff && s.DataRate() == 0 || fits != nil && !fits(s.mode()) {
			continue
		}
		best, top, ok = s, rate, true
	}
	if ok && best.Slots() == 0 {
		best.Rate = h221.Rate1B + h221.Code(best.AudioChannels()-1)
	}
	return best, ok
}
