package settings

import (
	"cmp"
	"slices"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn/g704"
	"github.com/j52/j52/presets"
)

// addProgrammes adds the one programme of the flags, or those of the config file.
func (r *Request) addProgrammes(link *Setup, preset string) error {
	o := &r.Options
	common, err := r.coding(preset, presets.Settings{})
	if err != nil {
		return err
	}
	entries := r.File.Programmes
	onCircuit := common.Framing == "g704" || len(entries) > 0 && common.Framing == ""
	switch {
	case !onCircuit && (len(entries) > 0 || o.Timeslots != "" || o.Circuit != "" || o.Multiplex != ""):
		return usage.Errorf("time slots and programmes belong to a permanent circuit: use --framing g704")
	case len(entries) > 0 && (o.Input != "" || len(o.Output) > 0 || o.Timeslots != "" || o.PADIn != "" || o.PADOut != ""):
		return usage.Errorf("the config file has [[programmes]], so inputs, outputs and time slots go in each of those")
	case len(entries) == 0:
		entries = []presets.Programme{{Timeslots: o.Timeslots, Input: o.Input}}
	}
	var claims []circuit.Claim
	for _, e := range entries {
		p, err := r.programme(e, cmp.Or(e.Preset, preset), onCircuit)
		if err != nil && e.Name != "" {
			return usage.Errorf("programme %q: %w", e.Name, err)
		} else if err != nil {
			return err
		}
		link.Programmes = append(link.Programmes, p)
		if len(p.Slots) > 0 {
			claims = append(claims, circuit.Claim{Name: p.Name, Slots: p.Slots})
		}
	}
	if !onCircuit {
		return nil
	}
	link.Circuit = r.circuitOf(claims)
	if len(claims) == 0 {
		return nil
	}
	return usage.Wrap(circuit.Check(claims, o.Circuit != "t1", o.Multiplex == "flexible"))
}

func (r *Request) circuitOf(claims []circuit.Claim) *lines.Circuit {
	o := &r.Options
	whole := &lines.Circuit{Kind: map[string]g704.Kind{"e1": g704.E1, "t1": g704.T1}[o.Circuit]}
	whole.Separate = o.Multiplex != "flexible" && !slices.ContainsFunc(claims, func(p circuit.Claim) bool { return len(p.Slots) > 1 })
	for slot := 1; slot <= 24 || slot <= 31 && o.Circuit != "t1"; slot++ {
		claimed := slices.ContainsFunc(claims, func(p circuit.Claim) bool { return slices.Contains(p.Slots, slot) })
		// The far end of a flexible circuit may announce any slot but E1's signalling one.
		if claimed || o.Multiplex == "flexible" && (slot != 16 || o.Circuit == "t1") {
			whole.Slots = append(whole.Slots, slot)
		}
	}
	return whole
}

func (r *Request) programme(e presets.Programme, preset string, onCircuit bool) (p Chain, err error) {
	o := &r.Options
	s, err := r.coding(preset, e.Settings)
	if err != nil {
		return p, err
	}
	p.Name = e.Name
	if onCircuit {
		s.Framing = "g704"
		if e.Timeslots == "" && (r.Sends || o.Multiplex != "flexible") {
			return p, usage.Errorf("--framing g704 needs the programme's time slots, such as --timeslots 1,17")
		}
	}
	if e.Timeslots != "" {
		p.Slots, err = circuit.ParseSlots(e.Timeslots, o.Circuit != "t1")
		if err != nil {
			return p, usage.Wrap(err)
		}
	}
	if !r.Sends && !r.Dials && e.Input == "" && r.Source == nil && r.Generator == nil {
		// With nothing to send, only what says how to read the line matters.
		s = presets.Settings{BChannels: s.BChannels, Framing: s.Framing, Coding: s.Coding, Layout: s.Layout}
	}
	ch, err := r.choose(preset, s, len(p.Slots))
	if err != nil {
		return p, err
	}
	if ch.Fitting.Async && !feed.IsCard(e.Input) {
		return p, usage.Errorf("--clock async follows a sound card's clock, so it needs -i device:NAME")
	}
	p.Choice = ch
	p.PAD, p.LSD = DataPath{In: o.PADIn, Out: o.PADOut}, DataPath{In: o.LSDIn, Out: o.LSDOut}
	p.FrameMode = DataPath{In: o.FrameIn, Out: o.FrameOut}
	p.Input = feed.Config{
		Input: e.Input, File: audiofile.Options{Channels: o.InputChannels, Least: ch.room()}, Wait: o.InputWait,
		Gain: o.Gain, Duration: o.Duration.Duration,
		Format: pcm.Format{Rate: inputRate(ch.Wish.SampleRate), Channels: ch.Fitting.Mode.Channels()},
	}
	p.Input.Source, p.Input.Generator = r.Source, r.Generator
	if r.Generator != nil {
		p.Input.Format = synth.Format
	}
	if o.Raw != "" {
		p.Input.File.Raw, err = audiofile.ParseRaw(o.Raw)
		if err != nil {
			return p, usage.Errorf("--raw: %w", err)
		}
	}
	p.Input.Async, p.Input.CardBuffer = ch.Fitting.Async, o.CardBuffer.Duration
	p.Output = output.Config{
		Outputs: o.Output, Sink: r.Sink, Kind: o.OutputFormat, Bits: o.Bits, CardChannels: o.OutputChannels, Gain: o.OutputGain,
		CardBuffer: o.CardBuffer.Duration, Continuous: o.Continuous,
	}
	if e.Output != "" {
		p.Output.Outputs = []string{e.Output}
	}
	if after := cmp.Or(o.FallbackAfter.Duration, defaultFallbackAfter); r.Sends {
		p.Input.Fallback, p.Input.FallbackAfter = o.Fallback, after
	} else {
		p.Output.Fallback, p.Output.FallbackAfter = o.Fallback, after
	}
	if o.Talkback != "" && onCircuit {
		return p, usage.Errorf("--talkback needs H.221 framing, which a circuit's programmes do not have")
	}
	if o.Talkback != "" {
		p.Talkback = output.Config{Outputs: []string{o.Talkback}, Bits: o.Bits, CardBuffer: o.CardBuffer.Duration}
	}
	return p, cmp.Or(p.Output.Check(), p.Talkback.Check())
}

// usesCard reports whether any of the programme's audio goes through a sound card.
func (p Chain) usesCard() bool {
	return feed.IsCard(p.Input.Input) || slices.ContainsFunc(slices.Concat(p.Output.Outputs, p.Talkback.Outputs), output.IsCard)
}

// inputRate returns the rate at which to take a source that has none of its own. A
// far end that lacks MPEG-2's rates is sent twice the one asked for.
func inputRate(lineRate int) int {
	if lineRate < 32000 {
		return cmp.Or(2*lineRate, 48000)
	}
	return lineRate
}
