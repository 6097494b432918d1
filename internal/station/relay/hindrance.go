package relay

import (
	"fmt"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/mpegaudio"
)

// A hindrance is a reason not to pass frames on.
type hindrance uint8

const (
	none hindrance = iota
	noAudio
	notMPEGIn
	notMPEGOut
	otherFormat
	audioAltered
	bitErrors
	noRoom
)

// hindranceTo returns any but noRoom, which only trying can show. It needs r.mu.
func (r *Relay) hindranceTo(f coding.Format) hindrance {
	switch b := r.brought; {
	case b.Kind == coding.Off || r.pips:
		return noAudio
	case b.Kind != coding.MPEG:
		return notMPEGIn
	case f.Kind != coding.MPEG:
		return notMPEGOut
	case !suits(mpegaudio.Header{Layer: b.Layer, SampleRate: b.SampleRate, Mode: b.Mode}, f):
		return otherFormat
	case r.altered:
		return audioAltered
	case r.now() < r.errorsUntil:
		return bitErrors
	}
	return none
}

// suits reports whether a frame can be part of a stream in an MPEG format.
func suits(h mpegaudio.Header, f coding.Format) bool {
	return h.Layer == f.Layer && h.SampleRate == f.SampleRate && h.Mode.Channels() == f.Mode.Channels()
}

func (h hindrance) explain(in session.Brought, out coding.Format) string {
	switch h {
	case notMPEGIn:
		return "what arrives is not MPEG audio"
	case notMPEGOut:
		return "what leaves is not MPEG audio"
	case otherFormat:
		return fmt.Sprintf("%s arrives, and %s leaves", describe(in.Layer, in.Mode, in.SampleRate), describe(out.Layer, out.Mode, out.SampleRate))
	case audioAltered:
		return "gain, mute, tone, a loop or the fallback changes the audio"
	case bitErrors:
		return "the line is making bit errors, which only a decoder can hide"
	}
	return fmt.Sprintf("frames of %.4g kbit/s do not fit the %.4g kbit/s that leaves", float64(in.BitRate)/1000, float64(out.BitRate)/1000)
}

func describe(layer mpegaudio.Layer, mode mpegaudio.Mode, sampleRate int) string {
	channels := "stereo"
	if mode.Channels() == 1 {
		channels = "mono"
	}
	return fmt.Sprintf("%v %s %g kHz", layer, channels, float64(sampleRate)/1000)
}
