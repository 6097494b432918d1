package settings

import (
	"cmp"
	"slices"
	"strings"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/presets"
)

// linearRates are the sampling rates at which linear audio follows its source, in rising order.
var linearRates = []int{32000, 44100, 48000}

// carries says which kinds of call a line can make. One that is still to be dialled may make either.
func carries(line lines.Config) (j52, rtp bool) {
	t := line.Traits()
	return !t.Frames, t.Frames || t.Negotiates || line.Spec == ""
}

// OnRTP reports whether the main line carries RTP alone.
func (r *Request) OnRTP() bool {
	j52, _ := carries(lines.Config{Spec: r.LookUp(r.Options.Line).Line})
	return !j52
}

// namesJ52Line reports whether settings ask for what only a J.52 line has.
func (r *Request) namesJ52Line(s presets.Settings, slots int) bool {
	o := &r.Options
	return slots > 0 || s.BChannels != nil || s.FEC != nil || cmp.Or(s.Framing, s.Fit, s.Layout, s.Octets, s.Clock) != "" ||
		o.Restricted || o.Unframed || o.Compat6B || o.LSD != 0 || o.LSDIn != ""
}

// checkRTP says why a call over RTP cannot have these settings. The bit rate must suit
// the first coding that has a choice of rates.
func (r *Request) checkRTP(s presets.Settings, order order) error {
	if r.Options.PADIn != "" && !order.has(isMPEG) {
		return usage.Errorf("--pad-in needs MPEG frames to ride in, and --coding %s has none", s.Coding)
	}
	if s.Bitrate == nil || order.first(takesBitRate) != coding.MPEG {
		return nil
	}
	layer, sampleRate := mpegaudio.Layer(cmp.Or(valueOf(s.Layer), 2)), cmp.Or(valueOf(s.SampleRate), 48000)
	rates := layer.BitRatesAt(sampleRate, modes[s.Mode])
	if s.Mode == "" {
		rates = slices.Concat(rates, layer.BitRatesAt(sampleRate, mpegaudio.SingleChannel))
		slices.Sort(rates)
	}
	if slices.Contains(rates, bitRateOf(s)) {
		return nil
	}
	var names []string
	for _, rate := range slices.Compact(rates) {
		if rate >= 32000 {
			names = append(names, fit.Kbit(rate))
		}
	}
	format := strings.TrimSpace(layer.String() + " " + s.Mode)
	return usage.Errorf("--bitrate %v is not possible over RTP: %s at %s kHz has %s", *s.Bitrate, format, fit.Kbit(sampleRate), strings.Join(names, ", "))
}

// Suits says why a line cannot carry the choice, or returns nil.
func (ch Sending) Suits(line lines.Config) error {
	j52, rtp := carries(line)
	switch {
	case !rtp:
		return ch.notJ52
	case !j52 || ch.RTPOnly:
		return ch.notRTP
	}
	return nil
}

// suitRTP checks the programmes against the lines, and tells those what to offer.
func (l *Setup) suitRTP() error {
	first := &l.Programmes[0]
	for i := range l.Lines {
		line := &l.Lines[i]
		if j52, _ := carries(*line); !j52 && l.Circuit != nil {
			return usage.Errorf("an rtp:// line carries one programme, and has no time slots")
		}
		for _, p := range l.Programmes {
			if err := p.Choice.Suits(*line); err != nil {
				return err
			}
		}
		line.Choice = first.Choice.Choice
	}
	if o := &l.Options; l.OnRTP() && cmp.Or(o.LSDIn, o.LSDOut, o.Talkback) != "" {
		return usage.Errorf("low-speed data and --talkback need H.221 framing, which an rtp:// line does not have")
	}
	if l.followsSource() {
		first.Input.File.Least.Rate = linearRates[0]
	}
	return nil
}

// followsSource reports whether the sampling rate is to be the source's, so that a
// recording arrives exactly. A call by SIP stays at 48 kHz, which every far end has.
func (l *Setup) followsSource() bool {
	ch := l.Programmes[0].Choice
	return l.OnRTP() && len(l.Lines) == 1 && ch.Order[0].Kind.IsLinear() && ch.Wish.SampleRate == 0
}

// SetSource takes the format of the first programme's input, once that is open.
func (l *Setup) SetSource(f pcm.Format) {
	ch := &l.Programmes[0].Choice
	if l.followsSource() && slices.Contains(linearRates, f.Rate) {
		ch.Wish.SampleRate = f.Rate
	}
	for i := range l.Lines {
		l.Lines[i].Choice, l.Lines[i].SourceChannels = ch.Choice, f.Channels
	}
}

// warnOfUnusedCoding names the coding flags that these lines and codings leave unheeded.
func (l *Setup) warnOfUnusedCoding() {
	ch := l.Programmes[0].Choice
	order, anyJ52 := order(ch.Order), false
	for _, line := range l.Lines {
		j52, rtp := carries(line)
		anyJ52 = anyJ52 || j52 && !ch.RTPOnly
		if k := order.first(needsRTP); !rtp && k != coding.Off {
			l.warn("the %s line cannot carry %s, so it uses %s", kindOf(line), nameOf(k), nameOf(order.firstJ52()))
		}
	}
	unused := func(why string, flags ...string) {
		for _, flag := range flags {
			if l.Given[flag] {
				l.warn("--%s has no effect here: %s", flag, why)
			}
		}
	}
	if !anyJ52 {
		unused("it is for J.52 lines", "b-channels", "fec", "fit", "framing", "layout", "octets", "restricted", "unframed", "compat-6b", "lsd", "loop", "impair")
	}
	if !order.has(needsRTP) {
		return
	}
	if !order.has(isMPEG) {
		unused("it is for MPEG audio", "layer", "reservoir")
	}
	if !order.has(takesBitRate) {
		unused("the rate of linear audio follows from its format", "bitrate")
	}
	if !order.has(takesSampleRate) {
		unused("Opus is always at 48 kHz", "sample-rate")
	}
}

// DescribeRTP lists the codings of a choice that is meant for RTP, and is empty for any other.
func (ch Sending) DescribeRTP() string {
	kinds := order(ch.Order).kinds()
	if !ch.RTPOnly && !needsRTP(kinds[0]) {
		return ""
	}
	var names []string
	for _, k := range kinds {
		names = append(names, nameOf(k))
	}
	return strings.Join(names, ", ")
}
