package coder

import (
	"math"
	"slices"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
)

// ReceiverConfig says where received things go. No function may keep its slice.
type ReceiverConfig struct {
	// Audio takes the decoded or concealed audio. startUp marks the G.711 that
	// comes before a call's programme.
	Audio func(f pcm.Format, p []float32, startUp bool)
	// Frame, Data and Live are as in coding.Output.
	Frame func(frame []byte)
	Data  func(p []byte)
	Live  bool
}

// A Receiver is the coding.Sink of one call.
type Receiver struct {
	config  ReceiverConfig
	status  coding.Received
	current coding.Format
	decoder coding.Decoder

	// last is the last sample frame delivered, in format, and faded counts the
	// frames delivered since a change of coding.
	last   [2]float32
	format pcm.Format
	faded  int
	// stale is the present frame's, and hushed lasts from such a frame to the next good one.
	stale, hushed bool
	silence       []float32
	pauses        level.PauseFinder
}

// NewReceiver returns a Receiver that waits for Switch.
func NewReceiver(c ReceiverConfig) *Receiver { return &Receiver{config: c, faded: 1 << 30} }

// Status implements coding.Sink.
func (r *Receiver) Status() coding.Received { return r.status }

// Switch implements coding.Sink.
func (r *Receiver) Switch(f coding.Format) {
	if f.Kind != coding.Off && !runsOn(r.current, f) {
		r.fadeOut()
		r.status.Text = ""
		r.decoder = codings[f.Kind].decoder(coding.Output{
			Audio: r.deliver, Frame: r.config.Frame, Data: r.config.Data, Status: &r.status, Live: r.config.Live,
		})
	}
	if f.Kind != coding.Off {
		r.current = f
	}
	if r.decoder != nil {
		r.decoder.SetFormat(f)
	}
}

// runsOn reports whether one decoder can go from a format to the next with no click.
func runsOn(from, to coding.Format) bool {
	sameChannels := from.Mode.Channels() == to.Mode.Channels()
	switch {
	case from.Kind != to.Kind:
		return false
	case to.Kind.IsLinear():
		return sameChannels && from.SampleRate == to.SampleRate
	case to.Kind == coding.Opus:
		return sameChannels
	}
	return true
}

// Play implements coding.Sink.
func (r *Receiver) Play(f coding.Frame) {
	r.stale = f.Stale
	r.decoder.Decode(f)
}

// hush returns silence in place of stale audio, and of the concealment that follows it.
func (r *Receiver) hush(p []float32) []float32 {
	if r.stale {
		r.hushed, r.status.Absent = true, max(r.status.Absent, math.SmallestNonzeroFloat64)
	}
	switch {
	case !r.hushed:
	case r.status.Absent == 0:
		r.hushed = false
	default:
		r.silence = slices.Grow(r.silence[:0], len(p))[:len(p)]
		return r.silence
	}
	return p
}

func (r *Receiver) deliver(f pcm.Format, p []float32) {
	if len(p) == 0 {
		return
	}
	p = r.hush(p)
	r.faded = fadeIn(f, p, r.faded)
	r.format = f
	copy(r.last[:], p[len(p)-f.Channels:])
	// Start-up audio that follows a programme is part of its timeline.
	startUp := r.current.StartUp && r.status.Samples == 0
	if !startUp {
		r.status.Samples += uint64(len(p) / f.Channels)
	}
	if r.config.Live {
		r.pauses.Hear(f, p)
		r.status.Sounding = !r.pauses.Paused()
	}
	r.config.Audio(f, p, startUp)
}

// fadeOut brings the old coding's last sample down to zero, and has the new
// coding fade in, unless there was only the quiet of a call's start.
func (r *Receiver) fadeOut() {
	const quiet = 1e-3
	f := r.format
	if f.Rate == 0 || r.status.Samples == 0 && r.last[0] < quiet && r.last[0] > -quiet {
		return
	}
	n := f.Rate / fadeTime
	ramp := make([]float32, n*f.Channels)
	for i := range ramp {
		ramp[i] = r.last[i%f.Channels] * pcm.Fade(n-1-i/f.Channels, n)
	}
	r.deliver(f, ramp)
	r.faded = 0
}
