package settings

import (
	"cmp"
	"errors"
	"math"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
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

// A Sending is a session's Choice, with the mode that it gives on a sound line.
type Sending struct {
	session.Choice
	Mode terminal.Mode
	// notJ52 and notRTP say why a call of that kind cannot carry it, or are nil.
	notJ52, notRTP error
}

// choose works settings out for both kinds of call. slots is the width of a programme
// on a circuit, or 0. It fails if they are meant for J.52 and do not suit it; Suits
// judges them for a line.
func (r *Request) choose(preset string, s presets.Settings, slots int) (Sending, error) {
	order := parseOrder(s)
	ch, notJ52 := r.chooseJ52(preset, s, slots, order)
	ch.Order, ch.notJ52, ch.notRTP = order, notJ52, r.checkRTP(s, order)
	if order.has(takesSampleRate) {
		ch.Wish.SampleRate = valueOf(s.SampleRate)
	}
	if order.has(isMPEG) {
		ch.Wish.Layer = valueOf(s.Layer)
	}
	switch {
	case notJ52 == nil:
		return ch, nil
	case r.OnRTP(), order.firstJ52() == coding.Off:
		// J.52 was never in question. Suits will give any reason against RTP.
	case ch.notRTP != nil || r.namesJ52Line(s, slots):
		return ch, notJ52
	}
	ch.RTPOnly, ch.Shape, ch.Mode = true, session.Shape{}, terminal.Mode{}
	ch.Wish = terminal.Wish{
		Coding: cmp.Or(order[0].Kind, coding.MPEG), BitRate: bitRateOf(s), SampleRate: ch.Wish.SampleRate, Layer: ch.Wish.Layer, MuLaw: r.Options.Law == "mu",
	}
	return ch, nil
}

func bitRateOf(s presets.Settings) int { return int(math.Round(valueOf(s.Bitrate) * 1000)) }

// chooseJ52 takes the first coding of the order that J.52 has. With an error it still
// returns the Preset and the Fitting.
func (r *Request) chooseJ52(preset string, s presets.Settings, slots int, order order) (Sending, error) {
	o, kind := &r.Options, order.firstJ52()
	w := terminal.Wish{
		Coding: kind, BitRate: bitRateOf(s),
		Channels: cmp.Or(slots, valueOf(s.BChannels)), MuLaw: o.Law == "mu" || kind == coding.MuLaw,
		Unframed: o.Unframed, Compat6B: o.Compat6B, LSD: o.LSD,
	}
	if w.Coding == terminal.MPEG {
		w.FEC, w.Layer, w.SampleRate = valueOf(s.FEC), valueOf(s.Layer), valueOf(s.SampleRate)
		w.Sense, _ = fit.ParseSense(s.Octets) // Straight if open
	}
	if o.LSDIn != "" {
		w.LSD = cmp.Or(w.LSD, defaultLSD)
	}
	ch := Sending{Choice: session.Choice{Preset: preset, Fitting: session.Fitting{
		Mode: modes[s.Mode], ModeSet: s.Mode != "", Method: methods[s.Fit], Async: s.Clock == "async", Reservoir: valueOf(s.Reservoir),
	}}}
	if s.Layout != "" {
		dialect, err := fit.ParseDialect(s.Layout)
		if err != nil {
			return ch, usage.Wrap(err)
		}
		ch.Fitting.Dialect, ch.Fitting.DialectSet = dialect, true
	}
	if s.Reservoir != nil && *s.Reservoir == 0 {
		ch.Fitting.Reservoir = layer3.NoReservoir
	}

	if kind == coding.Off {
		return ch, usage.Errorf("--coding %s needs a call over RTP, on a sip: or rtp:// line: J.52 carries mpeg, g722, alaw and mulaw", s.Coding)
	}

	shape := session.Shape{Framing: framings[s.Framing], Channels: cmp.Or(widths[framings[s.Framing]], w.Channels)}
	switch voice, ok := voiceBearers[w.Coding]; {
	case o.Restricted:
		shape.Bearer = isdn.Restricted
	case ok && shape.Framing == terminal.None:
		shape.Bearer, shape.Channels = voice, cmp.Or(shape.Channels, 1)
	case widths[shape.Framing] > 0:
		shape.Bearer = isdn.Multirate
	}
	width := cmp.Or(shape.Channels, naturalWidth(shape.Framing, o.Restricted, w))
	if r.Dials {
		shape.Channels = width
	}
	mode, err := terminal.Resolve(shape.Framing, width, o.Restricted, w)
	if err != nil {
		return ch, usage.Wrap(err)
	}
	ch.Shape, ch.Wish, ch.Mode = shape, w, mode
	if w.Coding != terminal.MPEG && o.PADIn != "" {
		return ch, usage.Wrap(errors.New("--pad-in needs MPEG frames to ride in: with speech coding use --lsd-in"))
	}
	// Two channels are possible wherever one is, unless mono was asked for.
	return ch, ch.Check(2)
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

// Check judges the choice for a source of one or two channels.
func (ch Sending) Check(sourceChannels int) error {
	if ch.Mode.Coding != terminal.MPEG {
		return nil
	}
	_, err := ch.Fitting.Plan(ch.Mode, sourceChannels)
	return usage.Wrap(err)
}

// Choose works out a preset alone, without the coding flags.
func (r *Request) Choose(preset string) (Sending, error) {
	p, err := r.File.Find(preset)
	if err != nil {
		return Sending{}, err
	}
	return r.choose(preset, p.Settings, 0)
}

// coding returns what a preset, if one is named, leaves to be sent once the file
// and the flags have had their say.
func (r *Request) coding(preset string, own presets.Settings) (presets.Settings, error) {
	s := r.Coding.Over(own).Over(r.File.Settings)
	if preset == "" {
		return s, nil
	}
	p, err := r.File.Find(preset)
	return s.Over(p.Settings), usage.Wrap(err)
}

// room returns the least format to read a source in, so that nothing the line
// could carry is lost when the source changes. No channels means the source's own.
func (ch Sending) room() pcm.Format {
	if !order(ch.Order).has(isWide) {
		return pcm.Format{Channels: 1}
	}
	f := pcm.Format{Rate: cmp.Or(ch.Wish.SampleRate, 48000)}
	if ch.Order[0].Kind == coding.Opus {
		f.Rate = 48000
	}
	if ch.Fitting.ModeSet {
		f.Channels = ch.Fitting.Mode.Channels()
	}
	return f
}
