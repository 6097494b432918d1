package aal2

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/j52/j52/internal/standard/g711"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/sscs"
)

const (
	// hangover is the frames of digital silence that are sent before a SID.
	hangover = 40
	// sidEvery is the frames from one SID to the next, in case one is lost (I.3).
	sidEvery = 100
	// zeroDBm0 is the RMS of a 16-bit signal at 0 dBm0: A-law overloads with a
	// sine wave at +3.14 dBm0.
	zeroDBm0 = 16141
	// g722Quiet is the least step in both bands. A run of it brings a decoder
	// close to the reset state that I.3 asks for.
	g722Quiet = 0xFF
)

// speech is the state of a line in the voice state.
type speech struct {
	entry, sid *sscs.Entry // to send; nil where the profile has none that we can
	still      int         // frames of digital silence in a row

	silent   bool // the far end's latest unit was a SID
	level    int
	latest   int64         // the position of that unit
	filled   int64         // the position that comfort noise has reached
	silentAt time.Duration // when the SID came
}

// useProfile starts sending with the profile's first entry.
func (l *line) useProfile(p sscs.Profile) {
	l.cfg.profile, l.entry, l.sid = p, nil, nil
	for _, c := range l.conns {
		c.entity.Profile = p
	}
	l.useEntry(0)
	// G.722 is never cut: its encoder would have to be reset with each SID.
	if last := &p[len(p)-1]; last.Format.Coder == sscs.GenericSID && !isG722(p) {
		l.sid = last
	}
}

// useEntry sends with a profile entry if it is one that we can code (R.3).
func (l *line) useEntry(index int) bool {
	for i := range l.cfg.profile {
		if e := &l.cfg.profile[i]; e.Index == index && e.Format.Bits > 0 {
			l.entry = e
			return true
		}
	}
	return false
}

func (l *line) sendSpeech(frame []byte) {
	l.still++
	if l.sid == nil || !l.isSilence(frame) {
		l.still = 0
	}
	entry, payload := l.entry, l.payload[:0]
	switch pause := l.still - hangover; {
	case entry == nil:
		l.show(uncodable, time.Second)
		return
	case pause < 0:
		payload = entry.Format.Pack(payload, frame)
	case pause%sidEvery == 0:
		entry, payload, l.still = l.sid, append(payload, sscs.NoNoise), hangover
	default:
		return
	}
	l.sendMark(0, false)
	l.conns[0].entity.SendAudio(l.frame, entry, payload)
}

// isSilence says that every sample is the nearest to zero, so that leaving the
// frame out loses nothing.
func (l *line) isSilence(frame []byte) bool {
	for _, o := range frame {
		if o&0x7F != l.encode(0)&0x7F {
			return false
		}
	}
	return true
}

func (l *line) encode(sample int16) byte {
	switch l.cfg.bearer(layout{voice, 1}) {
	case isdn.SpeechG722:
		return g722Quiet
	case isdn.SpeechMuLaw:
		return g711.EncodeMuLaw(sample)
	}
	return g711.EncodeALaw(sample)
}

func (l *line) placeSpeech(pos int64, u sscs.Unit) {
	isSID := u.Format.Coder == sscs.GenericSID
	if pos >= l.latest {
		l.fill(pos) // the rest of a pause that this unit ends
		l.silent, l.silentAt, l.latest, l.filled = isSID, l.now, pos, pos
	}
	if isSID {
		l.level = sscs.NoiseLevel(u.Payload)
		l.buffer.Put(l.now, 0, uint32(pos), l.noise())
	} else {
		l.buffer.Put(l.now, 0, uint32(pos), u.Format.Unpack(l.payload[:0], u.Payload))
	}
}

// comfort keeps a pause filled up to the present (8.1, I.3).
func (l *line) comfort() { l.fill(l.latest + octetsIn(l.now-l.silentAt) + frameOctets) }

// fill makes comfort noise up to a position. Speech that comes for the same
// octet times replaces it.
func (l *line) fill(to int64) {
	if !l.silent {
		return
	}
	for l.filled = max(l.filled, to-isdn.OctetRate); l.filled < to; l.filled += frameOctets {
		l.buffer.Repair(l.now, 0, uint32(l.filled), l.noise())
	}
}

// noise returns a frame of white noise at the far end's level.
func (l *line) noise() []byte {
	peak := math.Sqrt(3) * zeroDBm0 * math.Pow(10, -float64(l.level)/20)
	if l.level == sscs.NoNoise {
		peak = 0
	}
	for i := range l.payload {
		l.payload[i] = l.encode(int16(peak * (2*rand.Float64() - 1)))
	}
	return l.payload[:]
}
