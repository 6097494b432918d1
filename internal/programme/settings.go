// Package programme turns linear audio into the octets that a terminal sends,
// and the octets that it receives back into audio: MPEG frames fitted to the
// line and protected, or G.711 and G.722. It does no I/O and reads no clock.
package programme

import (
	"cmp"
	"fmt"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
	"github.com/j52/j52/mpegaudio/layer3"
	"github.com/j52/j52/rsfec"
)

// Settings are the choices about MPEG coding that the far end has no say in.
// The zero value is the defaults.
type Settings struct {
	// Mode counts only if ModeSet; otherwise it suits the source and the rate.
	Mode    mpegaudio.Mode
	ModeSet bool
	Method  fit.Method
	// Async makes the frame rate follow the input's clock (J.52 A.3.3.2).
	Async bool
	// Reservoir is as in layer3.Config.
	Reservoir int
}

// Plan works out how a source of one or two channels is sent in an MPEG mode.
func (s Settings) Plan(m terminal.Mode, sourceChannels int) (fit.Plan, error) {
	f := fit.Format{
		LineRate: m.BitRate, SampleRate: cmp.Or(m.SampleRate, 48000), Layer: mpegaudio.Layer(cmp.Or(m.Layer, 2)),
		FEC: rsfec.Mode(max(m.FEC, 0)), Mode: s.Mode, Method: s.Method, Async: s.Async,
	}
	if !s.ModeSet {
		f.Mode = bestMode(f.Layer, f.LineRate, sourceChannels)
	}
	return fit.NewPlan(f)
}

// reservoir returns the bound on the bit reservoir. Main data cannot run on
// across the end of a frame that is cut, so there it would only add delay.
func (s Settings) reservoir(p fit.Plan) int {
	if p.Cuts() {
		return layer3.NoReservoir
	}
	return s.Reservoir
}

// bestMode is the mode that measures best at a rate: see docs/sound-quality.md.
func bestMode(layer mpegaudio.Layer, rate, sourceChannels int) mpegaudio.Mode {
	// Layer II has no mono above the one, and only 6 kHz of stereo up to the other.
	const monoTop, narrowStereo = 192000, 96000
	switch {
	case layer == mpegaudio.LayerII && rate > monoTop:
		return mpegaudio.JointStereo
	case sourceChannels == 1, layer == mpegaudio.LayerII && rate <= narrowStereo:
		return mpegaudio.SingleChannel
	}
	return mpegaudio.JointStereo
}

// An encoder is a Layer II or Layer III encoder.
type encoder interface {
	Encode(pcm []float32, s mpegaudio.Slot) ([]byte, error)
	Delay() int
}

// newEncoder also returns the number of frames that the encoder holds back.
func newEncoder(h mpegaudio.Header, bitRate, reservoir int) (e encoder, held int, err error) {
	if h.Layer == mpegaudio.LayerII {
		e, err = layer2.NewEncoder(layer2.Config{SampleRate: h.SampleRate, Mode: h.Mode, BitRate: bitRate})
		return e, 0, err
	}
	e3, err := layer3.NewEncoder(layer3.Config{SampleRate: h.SampleRate, Mode: h.Mode, BitRate: bitRate, Reservoir: reservoir})
	if err != nil {
		return nil, 0, err
	}
	return e3, e3.Held(), nil
}

// A Summary is what a user wants to know about a mode before choosing it.
type Summary struct {
	// Text is such as "Layer II joint stereo 48 kHz FEC 2".
	Text string
	// Bandwidth is in Hz.
	Bandwidth int
	// Delay is from input to output on an ideal line, in seconds.
	Delay float64
}

// Summarise describes what these settings send in a mode.
func (s Settings) Summarise(m terminal.Mode, sourceChannels int) (Summary, error) {
	if m.Coding != terminal.MPEG {
		return speechSummary(m.Coding), nil
	}
	p, err := s.Plan(m, sourceChannels)
	if err != nil {
		return Summary{}, err
	}
	h := headerOf(p)
	e, held, err := newEncoder(h, p.AudioRate(), s.reservoir(p))
	if err != nil {
		return Summary{}, err
	}
	bandwidth := layer2.Bandwidth(layer2.Config{SampleRate: p.SampleRate, Mode: p.Mode, BitRate: p.AudioRate()})
	if p.Layer == mpegaudio.LayerIII {
		bandwidth = layer3.Bandwidth(layer3.Config{SampleRate: p.SampleRate, Mode: p.Mode, BitRate: p.AudioRate()})
	}
	return Summary{Describe(h, p.FEC), bandwidth, linkDelay(p, e.Delay()+held*mpegaudio.FrameSamples)}, nil
}

// linkDelay adds to a coder's delay, in samples, one frame to gather and one to
// send, and the receiver's wait to see the next header.
func linkDelay(p fit.Plan, coder int) float64 {
	return float64(coder+2*mpegaudio.FrameSamples)/float64(p.SampleRate) +
		float64(8*(p.Layout.ParitySize()+mpegaudio.HeaderSize+1))/float64(p.LineRate)
}

func headerOf(p fit.Plan) mpegaudio.Header {
	return mpegaudio.Header{Layer: p.Layer, SampleRate: p.SampleRate, Mode: p.Mode}
}

func formatOf(h mpegaudio.Header) pcm.Format {
	return pcm.Format{Rate: h.SampleRate, Channels: h.Mode.Channels()}
}

// Describe names an MPEG format for people.
func Describe(h mpegaudio.Header, fec rsfec.Mode) string {
	mode := h.Mode.String()
	if h.Mode == mpegaudio.JointStereo {
		mode = "joint stereo"
	}
	return fmt.Sprintf("%v %s %s kHz FEC %d", h.Layer, mode, fit.Kbit(h.SampleRate), fec)
}
