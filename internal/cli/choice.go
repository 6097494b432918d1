package cli

import (
	"cmp"
	"errors"
	"math"

	"github.com/j52/j52/internal/programme"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3"
	"github.com/j52/j52/presets"
)

// The words of the command line. presets.Settings.Check has refused any others,
// and a setting left open finds the zero value.
var (
	framings = map[string]terminal.Framing{"h0": terminal.H0, "h11": terminal.H11, "h12": terminal.H12, "none": terminal.None, "g704": terminal.None}
	codings  = map[string]terminal.Coding{"g722": terminal.G722, "alaw": terminal.ALaw, "mulaw": terminal.MuLaw}
	methods  = map[string]fit.Method{"ancillary": fit.Ancillary, "switching": fit.Switching, "free": fit.Free}
	modes    = map[string]mpegaudio.Mode{"mono": mpegaudio.SingleChannel, "joint": mpegaudio.JointStereo, "dual": mpegaudio.DualChannel}

	widths       = map[terminal.Framing]int{terminal.H0: 6, terminal.H11: 24, terminal.H12: 30}
	voiceBearers = map[terminal.Coding]isdn.Bearer{terminal.ALaw: isdn.SpeechALaw, terminal.MuLaw: isdn.SpeechMuLaw, terminal.G722: isdn.SpeechG722}
)

// defaultLSD is the low-speed data rate, in bit/s, when none is given.
const defaultLSD = 1200

func valueOf[T int | float64](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}

// A choice is a station's Choice, with the mode that it gives on a sound line.
type choice struct {
	station.Choice
	mode terminal.Mode
}

// choose works settings out. slots is the width of a programme on a circuit, or 0.
func (c *command) choose(preset string, s presets.Settings, slots int) (choice, error) {
	o := &c.Options
	w := terminal.Wish{
		Coding: cmp.Or(codings[s.Coding], terminal.MPEG), BitRate: int(math.Round(valueOf(s.Bitrate) * 1000)),
		Channels: cmp.Or(slots, valueOf(s.BChannels)), MuLaw: o.Law == "mu" || s.Coding == "mulaw",
		Unframed: o.Unframed, Compat6B: o.Compat6B, LSD: o.LSD,
	}
	if w.Coding == terminal.MPEG {
		w.FEC, w.Layer, w.SampleRate = valueOf(s.FEC), valueOf(s.Layer), valueOf(s.SampleRate)
	}
	if o.LSDIn != "" {
		w.LSD = cmp.Or(w.LSD, defaultLSD)
	}
	ch := choice{Choice: station.Choice{Preset: preset, Settings: programme.Settings{
		Mode: modes[s.Mode], ModeSet: s.Mode != "", Method: methods[s.Fit], Async: s.Clock == "async", Reservoir: valueOf(s.Reservoir),
	}}}
	if s.Reservoir != nil && *s.Reservoir == 0 {
		ch.Settings.Reservoir = layer3.NoReservoir
	}

	shape := lines.Shape{Framing: framings[s.Framing], Channels: cmp.Or(widths[framings[s.Framing]], w.Channels)}
	switch voice, ok := voiceBearers[w.Coding]; {
	case o.Restricted:
		shape.Bearer = isdn.Restricted
	case ok && shape.Framing == terminal.None:
		shape.Bearer, shape.Channels = voice, cmp.Or(shape.Channels, 1)
	case widths[shape.Framing] > 0:
		shape.Bearer = isdn.Multirate
	}
	width := cmp.Or(shape.Channels, naturalWidth(shape.Framing, o.Restricted, w))
	if c.caller {
		shape.Channels = width
	}
	var err error
	if ch.mode, err = terminal.Resolve(shape.Framing, width, o.Restricted, w); err != nil {
		return ch, usage.Wrap(err)
	}
	ch.Shape, ch.Wish = shape, w
	if w.Coding != terminal.MPEG && o.PADIn != "" {
		return ch, usage.Wrap(errors.New("--pad-in needs MPEG frames to ride in: with speech coding use --lsd-in"))
	}
	// Two channels are possible wherever one is, unless mono was asked for.
	return ch, ch.check(2)
}

// naturalWidth is the channels of a line for which no count was given.
func naturalWidth(f terminal.Framing, restricted bool, w terminal.Wish) int {
	if w.Coding != terminal.MPEG || w.Unframed {
		return 1
	}
	if w.BitRate == 0 {
		return 2
	}
	for n := 1; n <= terminal.MaxB; n++ {
		if _, err := terminal.Resolve(f, n, restricted, w); err == nil {
			return n
		}
	}
	// No line will do; the nearest one's refusal is the most useful.
	return min((w.BitRate+63999)/64000, terminal.MaxB)
}

// check judges the choice for a source of one or two channels.
func (ch choice) check(sourceChannels int) error {
	if ch.mode.Coding != terminal.MPEG {
		return nil
	}
	_, err := ch.Settings.Plan(ch.mode, sourceChannels)
	return usage.Wrap(err)
}

// choosePreset is for a preset picked on the screen, which replaces whatever
// coding flags the link was started with.
func (c *command) choosePreset(name string) (station.Choice, error) {
	p, err := c.file.Find(name)
	if err != nil {
		return station.Choice{}, err
	}
	ch, err := c.choose(name, p.Settings, 0)
	return ch.Choice, err
}
