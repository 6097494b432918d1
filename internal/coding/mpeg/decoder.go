package mpeg

import (
	"cmp"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/pad"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
	"github.com/j52/j52/mpegaudio/layer3"
)

const (
	// For waryFrames after a sign of errors, about a minute, frames that nothing
	// vouches for are searched for implausible values.
	waryFrames = 2500
	// For alertFrames after one, about a second, they are limited too.
	alertFrames = 40
	// maxIdleLive bounds, at about a second, how long a live line may be idle
	// before silence is played for it. Less than that may be the end of the call.
	maxIdleLive = 40
)

// A Decoder implements coding.Decoder.
type Decoder struct {
	out     coding.Output
	decoder *mpegdec.Decoder
	data    pad.Receiver
	// wary and alert count down from the last sign of errors.
	wary, alert int
	limiter     limiter
	// spill says that the last frame was in doubt, and reaches into this one.
	spill bool
	// idle counts the frames' times of idle line not yet made up for.
	idle int
	// stopped says that the far end has turned its audio off since the last good frame.
	stopped bool
	// described is the format that the status names.
	described mpegaudio.Header
	// standIn and silence hold a frame of silence, coded and decoded.
	standIn [mpegaudio.MaxFrameSize]byte
	silence [2 * mpegaudio.FrameSamples]float32
}

// NewDecoder returns a Decoder that can join a stream at any frame.
func NewDecoder(out coding.Output) *Decoder {
	return &Decoder{out: out, decoder: &mpegdec.Decoder{OneEncoder: true}}
}

// SetFormat implements coding.Decoder.
func (d *Decoder) SetFormat(f coding.Format) {
	if f.Kind == coding.Off {
		d.stopped = true
		return
	}
	d.decoder.Exact = f.Gapless
}

// Decode implements coding.Decoder.
func (d *Decoder) Decode(f coding.Frame) {
	if f.Risk >= coding.ErrorsPossible {
		d.wary = waryFrames
	}
	if f.Risk == coding.ErrorsSeen {
		d.alert = alertFrames
	}
	if f.Condition == coding.Idle {
		d.out.Status.Absent += duration(f.Header)
		if d.out.Live && d.idle == maxIdleLive {
			d.conceal(f)
		} else {
			d.idle++
		}
		return
	}
	// Idle line between frames was a break, unless the far end said that it had stopped.
	gap := coding.Frame{Condition: coding.Missing, Header: f.Header}
	if d.stopped {
		gap.Condition = coding.Idle
	}
	for ; d.idle > 0; d.idle-- {
		d.conceal(gap)
	}
	if f.Condition >= coding.Suspect && !f.Erased {
		d.wary, d.alert = waryFrames, alertFrames
	}
	if f.Condition >= coding.Broken {
		d.out.Status.Absent += duration(f.Header)
		d.conceal(f)
		return
	}
	d.decode(f)
}

func (d *Decoder) decode(f coding.Frame) {
	status := d.out.Status
	d.wary, d.alert = max(d.wary-1, 0), max(d.alert-1, 0)
	suspect, unchecked := f.Condition == coding.Suspect, f.Condition == coding.Unchecked
	format, samples, ok := d.decoder.Decode(f.Octets, suspect || unchecked && d.wary > 0)
	if !ok {
		status.Absent += duration(f.Header)
		d.playStandIn(f, format, samples)
		return
	}
	// A joint stereo encoder sends plain stereo frames when they will do.
	h := mpegaudio.Header{Layer: f.Header.Layer, SampleRate: f.Header.SampleRate, Mode: f.Header.Mode}
	if h.Mode == mpegaudio.Stereo && d.described.Mode == mpegaudio.JointStereo {
		h.Mode = mpegaudio.JointStereo
	}
	if h != d.described {
		status.Text, d.described = describe(h), h
	}
	status.Header, status.FrameSize, status.Absent = f.Header, len(f.Octets), 0
	status.Frames++
	d.stopped = false
	d.limiter.count(suspect)
	doubtful := suspect || unchecked && d.alert > 0 && !d.limiter.learning()
	d.out.Audio(format, d.limiter.apply(format, samples, doubtful || d.spill))
	d.spill = doubtful
	if d.out.Frame != nil {
		d.out.Frame(f.Octets)
	}
	lost := d.data.Lost
	if data := d.data.Unpack(d.decoder.Ancillary()); len(data) > 0 && d.out.Data != nil {
		d.out.Data(data)
	}
	status.DataLost += d.data.Lost - lost
}

func (d *Decoder) conceal(f coding.Frame) {
	format, samples := d.decoder.Conceal()
	if len(samples) == 0 {
		// Nothing has been decoded yet that could stand in.
		format = formatOf(f.Header)
		samples = d.silence[:f.Header.Samples()*format.Channels]
	}
	d.playStandIn(f, format, samples)
}

func (d *Decoder) playStandIn(f coding.Frame, format pcm.Format, samples []float32) {
	if f.Condition != coding.Idle {
		d.out.Status.Frames++
		d.out.Status.Concealed++
		d.limiter.count(true)
	}
	// What stands in is made from the last frame, errors and all.
	d.out.Audio(format, d.limiter.apply(format, samples, d.spill))
	if d.out.Frame == nil {
		return
	}
	if frame := d.silentFrame(f); frame != nil {
		d.out.Frame(frame)
	}
}

// silentFrame returns a frame of silence to stand for one that was concealed.
// In Layer III it keeps what main data there was, which later frames need.
func (d *Decoder) silentFrame(f coding.Frame) []byte {
	h := f.Header
	size := cmp.Or(h.FrameSize(), len(f.Octets), d.out.Status.FrameSize)
	if h.Layer == mpegaudio.LayerI || size > len(d.standIn) {
		return nil
	}
	frame, silence := d.standIn[:size], layer2.Silence
	if h.Layer == mpegaudio.LayerIII {
		silence = layer3.Silence
		clear(frame)
		if len(f.Octets) == size {
			copy(frame, f.Octets)
		}
	}
	if silence(frame, h) != nil {
		return nil
	}
	return frame
}

func duration(h mpegaudio.Header) float64 { return float64(h.Samples()) / float64(h.SampleRate) }
