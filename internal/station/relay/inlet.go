package relay

import (
	"cmp"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/reframe"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/mpegaudio"
)

const (
	// distrust is how long after a bit error frames with no parity are kept from
	// passing. The CRC does not cover scale factors, so such a frame can be loud.
	distrust = 10 * time.Second
	// settledFrames of Layer II at a lower bit rate are a change, and no switching.
	settledFrames = 50
)

// An Inlet is the coding.Sink of the call that brings a Relay's audio.
type Inlet struct {
	coding.Sink
	relay     *Relay
	converter *resample.Converter
	// fitted is as in session.Info, and format is the last that was announced.
	fitted   bool
	format   coding.Format
	unpacker reframe.Unpacker
	next     entry
	// brought and reservoir are as in the Relay. below counts the latest frames that
	// have been under brought's bit rate.
	brought          session.Brought
	reservoir, below int
}

// Hear takes the decoded audio.
func (in *Inlet) Hear(f pcm.Format, p []float32) {
	in.relay.audio.Write(in.relay.now(), in.converter.Convert(f, p))
}

// Slip is as in session.Stream.
func (in *Inlet) Slip(d time.Duration) { in.relay.audio.Slip(d) }

// Switch implements coding.Sink.
func (in *Inlet) Switch(f coding.Format) {
	in.Sink.Switch(f)
	if f.Kind != coding.Off {
		in.format = f
	}
}

// Play implements coding.Sink.
func (in *Inlet) Play(f coding.Frame) {
	in.Sink.Play(f)
	decoded, e := in.Status(), &in.next
	e.sound, e.idle, e.quiet = false, f.Condition == coding.Idle, !decoded.Sounding
	switch {
	case f.Kind != coding.MPEG:
		in.unpacker.Gap()
		if !in.format.StartUp && f.Condition < coding.Broken {
			in.brought = session.Brought{Kind: f.Kind}
		}
	case f.Condition > coding.Unchecked || f.Stale:
		in.unpacker.Gap()
	default:
		e.sound = in.unpacker.Unpack(&e.unit, f.Octets) && decoded.Absent == 0
		if decoded.Absent == 0 {
			in.learn(decoded.Header, decoded.FrameSize)
		}
	}

	r := in.relay
	e.arrived = r.now()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.brought, r.reservoir = in.brought, in.reservoir
	if f.Kind != coding.MPEG {
		return
	}
	if f.Risk == coding.ErrorsSeen && f.Condition == coding.Unchecked {
		r.errorsUntil = e.arrived + distrust
	}
	if r.frames.push(e) {
		r.dropped++
	}
}

// learn takes the format from a good frame.
func (in *Inlet) learn(h mpegaudio.Header, size int) {
	b := &in.brought
	if b.Kind != coding.MPEG || !suits(h, coding.Format{Layer: b.Layer, SampleRate: b.SampleRate, Mode: b.Mode}) {
		*b, in.reservoir = session.Brought{Kind: coding.MPEG, Layer: h.Layer, SampleRate: h.SampleRate}, 0
	}
	// A joint stereo encoder sends plain stereo frames when they will do.
	if h.Mode != mpegaudio.Stereo || b.Mode != mpegaudio.JointStereo {
		b.Mode = h.Mode
	}
	b.Unprotected = !h.Protected
	rate := cmp.Or(h.BitRate, 8*size*h.SampleRate/h.Samples())
	in.below++
	switch {
	case in.fitted:
		// Headers may name more than the line carries.
		b.BitRate = in.format.BitRate
	case rate >= b.BitRate, h.Layer == mpegaudio.LayerII && h.BitRate != 0 && in.below > settledFrames:
		b.BitRate, in.below = rate, 0
	}
	if in.reservoir > 0 || in.next.unit.Begin > 0 {
		in.reservoir = min(cmp.Or(in.reservoir, size), size)
	}
}
