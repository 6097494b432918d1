package session

import (
	"cmp"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// A Choice is how an end would like to send.
type Choice struct {
	Preset  string
	Shape   Shape
	Wish    terminal.Wish
	Fitting Fitting
	// Order lists the codings for a call over RTP, best first, up to the first that is
	// Off. If it has none, all are taken in the usual order.
	Order [MaxOrder]Preference
	// RTPOnly says that no J.52 line can carry it, so a SIP call is not to offer
	// CLEARMODE. Wish then has only the coding, its rates and its layer.
	RTPOnly bool
}

// MaxOrder is room for every coding in a Choice.
const MaxOrder = 10

// A Preference names a coding. Layer is for MPEG, and may be 0 for either.
type Preference struct {
	Kind  coding.Kind
	Layer int
}

// Brought is the audio that one call brings, for which another's Choice is made.
type Brought struct {
	Kind coding.Kind
	// The rest is for MPEG. BitRate is the most that the frames take, and Unprotected
	// says that they have no CRC.
	Layer       mpegaudio.Layer
	SampleRate  int
	Mode        mpegaudio.Mode
	BitRate     int
	Unprotected bool
}

// Shape is the structure of a line.
type Shape struct {
	Framing terminal.Framing
	// Channels is the line's width, or 0 for an end that is to find it out.
	Channels int
	Bearer   isdn.Bearer
}

// Fitting is the choices about MPEG coding that the far end has no say in. The
// zero value is the defaults.
type Fitting struct {
	// Mode counts only if ModeSet; otherwise it suits the source and the rate.
	Mode    mpegaudio.Mode
	ModeSet bool
	Method  fit.Method
	// Async makes the frame rate follow the input's clock (J.52 A.3.3.2).
	Async bool
	// Reservoir is as in layer3.Config.
	Reservoir int
	// Dialect counts only if DialectSet; otherwise it is the far end's, or ours.
	Dialect    fit.Dialect
	DialectSet bool
}

// Plan works out how a source of one or two channels is sent in an MPEG mode.
func (f Fitting) Plan(m terminal.Mode, sourceChannels int) (fit.Plan, error) {
	format := fit.Format{
		LineRate: m.BitRate, SampleRate: cmp.Or(m.SampleRate, 48000), Layer: mpegaudio.Layer(cmp.Or(m.Layer, 2)),
		FEC: rsfec.Mode(max(m.FEC, 0)), Method: f.Method, Async: f.Async, Dialect: f.Dialect,
	}
	format.Mode = f.ModeAt(format.Layer, format.LineRate, sourceChannels)
	return fit.NewPlan(format)
}

// ModeAt returns the mode that was set, or else the one that measures best at a
// rate: see docs/sound-quality.md.
func (f Fitting) ModeAt(layer mpegaudio.Layer, rate, sourceChannels int) mpegaudio.Mode {
	const (
		// Layer II has no mono above this rate.
		monoTop = 192000
		// Up to this rate, Layer II's stereo is only 6 kHz wide.
		narrowStereo = 96000
	)
	switch {
	case f.ModeSet:
		return f.Mode
	case layer == mpegaudio.LayerII && rate > monoTop:
		return mpegaudio.JointStereo
	case sourceChannels == 1, layer == mpegaudio.LayerII && rate <= narrowStereo:
		return mpegaudio.SingleChannel
	}
	return mpegaudio.JointStereo
}
