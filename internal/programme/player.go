package programme

import (
	"cmp"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding/pad"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3"
	"github.com/j52/j52/rsfec"
)

const (
	// waryFrames is how long after a sign of errors, about a minute, frames
	// that nothing vouches for are searched for implausible values.
	waryFrames = 2500
	// alertFrames is how long after one, about a second, they are limited too.
	alertFrames = 40
	// maxIdleLive bounds, at about a second, how long a live line may be idle
	// before silence is played for it. Less than that may be the end of the call.
	maxIdleLive = 40
)

// Output is where received things go. None of the functions may keep its slice.
type Output struct {
	// Audio takes the decoded or concealed audio. startUp marks the G.711 that
	// comes before a call's programme.
	Audio func(f pcm.Format, p []float32, startUp bool)
	// Frame, if set, takes the corrected ISO frames, with a silent one for each
	// that was concealed.
	Frame func(frame []byte)
	// Data, if set, takes programme-associated data.
	Data func(p []byte)
}

// ReceiveStatus is the condition of received audio.
type ReceiveStatus struct {
	// Text describes the audio, and is empty until there is some.
	Text string
	// Header is that of the last good MPEG frame, and FEC and Method are how it came.
	Header mpegaudio.Header
	FEC    rsfec.Mode
	Method fit.Method
	// FrameSize is the length of that frame, which a free-format header lacks.
	FrameSize int
	// Frames counts MPEG frames, the Concealed ones too.
	Frames, Concealed uint64
	// Corrected counts the octets that Reed-Solomon repaired.
	Corrected uint64
	// DataLost counts the octets of programme-associated data that went missing.
	DataLost uint64
	// Samples counts the sample frames of programme delivered.
	Samples uint64
	// Absent is the time since the last good audio, in seconds.
	Absent float64
}

// A player turns what each frame's time held into audio.
type player struct {
	out     Output
	audio   func(f pcm.Format, p []float32)
	status  *ReceiveStatus
	live    bool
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

	silentFor      mpegaudio.Header
	silent, masked []byte
}

func (p *player) play(f fit.Frame) {
	st := p.status
	if f.State == fit.Idle {
		st.Absent += duration(f.Header)
		if p.live && p.idle == maxIdleLive {
			p.conceal(f)
		} else {
			p.idle++
		}
		return
	}
	// Idle line between frames was a break, unless the far end said that it had stopped.
	gap := fit.Frame{State: fit.Missing, Header: f.Header}
	if p.stopped {
		gap.State = fit.Idle
	}
	for ; p.idle > 0; p.idle-- {
		p.conceal(gap)
	}
	if f.Corrected > 0 || f.State >= fit.Suspect {
		p.wary, p.alert = waryFrames, alertFrames
	}
	st.Corrected += uint64(f.Corrected)
	if f.State >= fit.Broken {
		st.Absent += duration(f.Header)
		p.conceal(f)
		return
	}
	p.decode(f)
}

func (p *player) decode(f fit.Frame) {
	st := p.status
	p.wary, p.alert = max(p.wary-1, 0), max(p.alert-1, 0)
	format, samples, ok := p.decoder.Decode(f.Octets, f.State == fit.Suspect || f.State == fit.Unchecked && p.wary > 0)
	if !ok {
		st.Absent += duration(f.Header)
		p.concealed(f, format, samples)
		return
	}
	// A joint stereo encoder sends plain stereo frames when they will do.
	h := mpegaudio.Header{Layer: f.Header.Layer, SampleRate: f.Header.SampleRate, Mode: f.Header.Mode}
	if h.Mode == mpegaudio.Stereo && p.described.Mode == mpegaudio.JointStereo {
		h.Mode = mpegaudio.JointStereo
	}
	if st.Text == "" || f.FEC != st.FEC || h != p.described {
		st.Text, p.described = Describe(h, f.FEC), h
	}
	st.Header, st.FEC, st.Method, st.Absent = f.Header, f.FEC, f.Method, 0
	st.Frames++
	st.FrameSize, p.stopped = len(f.Octets), false
	doubtful := f.State == fit.Suspect || f.State == fit.Unchecked && p.alert > 0
	p.audio(format, p.limiter.apply(format, samples, doubtful || p.spill))
	p.spill = doubtful
	if p.out.Frame != nil {
		p.out.Frame(f.Octets)
	}
	if data := p.data.Unpack(p.decoder.Ancillary()); len(data) > 0 && p.out.Data != nil {
		p.out.Data(data)
	}
	st.DataLost = p.data.Lost
}

func (p *player) conceal(f fit.Frame) {
	format, samples := p.decoder.Conceal()
	if len(samples) == 0 {
		// Nothing has been decoded yet that could stand in.
		format = formatOf(f.Header)
		samples = make([]float32, f.Header.Samples()*format.Channels)
	}
	p.concealed(f, format, samples)
}

func (p *player) concealed(f fit.Frame, format pcm.Format, samples []float32) {
	if f.State != fit.Idle {
		p.status.Frames++
		p.status.Concealed++
	}
	// What stands in is made from the last frame, errors and all.
	p.audio(format, p.limiter.apply(format, samples, p.spill))
	if p.out.Frame == nil {
		return
	}
	if frame := p.silentFrame(f); len(frame) > 0 {
		p.out.Frame(frame)
	}
}

// silentFrame returns a frame of silence to stand for one that was concealed.
// In Layer III it keeps what main data there was, which later frames need.
func (p *player) silentFrame(f fit.Frame) []byte {
	h := f.Header
	if h.Layer == mpegaudio.LayerI {
		return nil
	}
	size := h.FrameSize()
	if size == 0 {
		size = cmp.Or(len(f.Octets), p.status.FrameSize)
	}
	if h != p.silentFor || size != len(p.silent) {
		p.silentFor, p.silent = h, nil
		if e, _, err := newEncoder(h, size*h.SampleRate/144, layer3.NoReservoir); err == nil {
			in := make([]float32, mpegaudio.FrameSamples*h.Mode.Channels())
			p.silent, _ = e.Encode(in, mpegaudio.Slot{BitRate: h.BitRate, Padding: h.Padding, Size: size})
		}
	}
	p.masked = append(p.masked[:0], p.silent...)
	mainData := mpegaudio.HeaderSize + 2 + 15*h.Mode.Channels() + 2
	if h.Layer == mpegaudio.LayerIII && h.Protected && len(f.Octets) == len(p.masked) && len(p.masked) > mainData {
		copy(p.masked[mainData:], f.Octets[mainData:])
	}
	return p.masked
}

func duration(h mpegaudio.Header) float64 { return float64(h.Samples()) / float64(h.SampleRate) }
