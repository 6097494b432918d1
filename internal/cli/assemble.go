package cli

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn/g704"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/udp"
	"github.com/j52/j52/presets"
)

const (
	defaultBackupHold    = 30 * time.Second
	defaultFallbackAfter = 10 * time.Second
	expeditedForwarding  = 46
)

// assemble turns the flags into a station's config. It opens nothing but the key.
func (c *command) assemble() (config station.Config, err error) {
	o := &c.Options
	contact := c.lookUp(o.Line)
	config = station.Config{
		Line: contact.Line, Backup: c.lookUp(o.Backup).Line, BackupHold: cmp.Or(o.BackupHold.Duration, defaultBackupHold),
		Restricted: o.Restricted, Flexible: o.Multiplex == "flexible", Once: o.Once, ManualAnswer: o.ManualAnswer,
		Loop: terminal.AudioLoop, Choose: c.choosePreset,
	}
	if o.Loop == "digital" {
		config.Loop = terminal.DigitalLoop
	}
	if config.Lines, err = c.lineOptions(); err != nil {
		return config, err
	}
	for _, spec := range []string{config.Line, config.Backup} {
		if spec != "" {
			err = cmp.Or(err, lines.Check(spec, config.Lines))
		}
	}
	if err != nil && len(c.file.PhoneBook) > 0 && !strings.Contains(config.Line, ":") {
		var names []string
		for _, contact := range c.file.PhoneBook {
			names = append(names, contact.Name)
		}
		err = usage.Errorf("%q is not in the phone book, which has %s", config.Line, strings.Join(names, ", "))
	}
	if err != nil {
		return config, err
	}
	if err := c.addProgrammes(&config, cmp.Or(c.Preset, contact.Preset, c.file.Preset)); err != nil {
		return config, err
	}
	if config.Live = lines.Path(config.Line) == ""; !config.Live {
		err = c.suitFileLine(&config)
	}
	return config, cmp.Or(err, c.checkUse(&config))
}

func (c *command) lineOptions() (l lines.Options, err error) {
	o := &c.Options
	l = lines.Options{Call: c.caller, Open: o.Open, UDP: udp.Config{
		DSCP: expeditedForwarding, ParitySpan: o.ParitySpan.Duration, MinBuffer: o.MinBuffer.Duration, MaxBuffer: o.MaxBuffer.Duration,
	}}
	if o.DSCP != nil {
		l.UDP.DSCP = *o.DSCP
	}
	if o.Parity != nil {
		l.UDP.Parity = cmp.Or(*o.Parity, udp.NoParity)
	}
	if o.Impair != "" {
		spec, err := impair.Parse(o.Impair)
		if err != nil {
			return l, usage.Errorf("--impair: %w", err)
		}
		l.Impair = &spec
	}
	if l.Allow, err = parseAllow(o.Allow); err != nil {
		return l, err
	}
	l.Key, err = readKey(o.KeyFile)
	return l, err
}

// addProgrammes adds the one programme of the flags, or those of the config file.
func (c *command) addProgrammes(config *station.Config, preset string) error {
	o := &c.Options
	common, err := c.settings(preset, presets.Settings{})
	if err != nil {
		return err
	}
	entries := c.file.Programmes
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
		p, err := c.programme(e, cmp.Or(e.Preset, preset), onCircuit)
		if err != nil && e.Name != "" {
			return usage.Errorf("programme %q: %w", e.Name, err)
		} else if err != nil {
			return err
		}
		config.Programmes = append(config.Programmes, p)
		if len(p.Slots) > 0 {
			claims = append(claims, circuit.Claim{Name: p.Name, Slots: p.Slots})
		}
	}
	if !onCircuit {
		return nil
	}
	config.Lines.Circuit = c.circuitOf(claims)
	if len(claims) == 0 {
		return nil
	}
	return usage.Wrap(circuit.Check(claims, o.Circuit != "t1", config.Flexible))
}

func (c *command) circuitOf(claims []circuit.Claim) *lines.Circuit {
	o := &c.Options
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

func (c *command) programme(e presets.Programme, preset string, onCircuit bool) (p station.Programme, err error) {
	o := &c.Options
	s, err := c.settings(preset, e.Settings)
	if err != nil {
		return p, err
	}
	p.Name = e.Name
	if onCircuit {
		s.Framing = "g704"
		if e.Timeslots == "" && (c.caller || o.Multiplex != "flexible") {
			return p, usage.Errorf("--framing g704 needs the programme's time slots, such as --timeslots 1,17")
		}
	}
	if e.Timeslots != "" {
		if p.Slots, err = circuit.ParseSlots(e.Timeslots, o.Circuit != "t1"); err != nil {
			return p, usage.Wrap(err)
		}
	}
	if !c.caller && e.Input == "" {
		// With nothing to send, only what says how to read the line matters.
		s = presets.Settings{BChannels: s.BChannels, Framing: s.Framing, Coding: s.Coding}
	}
	ch, err := c.choose(preset, s, len(p.Slots))
	if err != nil {
		return p, err
	}
	if ch.Settings.Async && !feed.IsCard(e.Input) {
		return p, usage.Errorf("--clock async follows a sound card's clock, so it needs -i device:NAME")
	}
	p.Choice, p.Check = ch.Choice, ch.check
	p.PAD, p.LSD = station.DataPath{In: o.PADIn, Out: o.PADOut}, station.DataPath{In: o.LSDIn, Out: o.LSDOut}
	p.FrameMode = station.DataPath{In: o.FrameIn, Out: o.FrameOut}
	p.Input = feed.Config{
		Input: e.Input, File: audiofile.Options{Channels: o.InputChannels}, Gain: o.Gain, Duration: o.Duration.Duration,
		Format: pcm.Format{Rate: cmp.Or(ch.Wish.SampleRate, 48000), Channels: ch.Settings.Mode.Channels()},
	}
	if o.Raw != "" {
		if p.Input.File.Raw, err = audiofile.ParseRaw(o.Raw); err != nil {
			return p, usage.Errorf("--raw: %w", err)
		}
	}
	p.Output = output.Config{Outputs: o.Output, Kind: o.OutputFormat, Bits: o.Bits, CardChannels: o.OutputChannels, Gain: o.OutputGain}
	if e.Output != "" {
		p.Output.Outputs = []string{e.Output}
	}
	if after := cmp.Or(o.FallbackAfter.Duration, defaultFallbackAfter); c.caller {
		p.Input.Fallback, p.Input.FallbackAfter = o.Fallback, after
	} else {
		p.Output.Fallback, p.Output.FallbackAfter = o.Fallback, after
	}
	return p, p.Output.Check()
}

// suitFileLine drops the direction that a file does not have, so that one config
// file can serve both ends, and holds the file to real time if audio needs that.
func (c *command) suitFileLine(config *station.Config) error {
	unused := []string{"input", "pad-in", "lsd-in"}
	if c.caller {
		unused = []string{"output", "pad-out", "lsd-out"}
	}
	for _, flag := range unused {
		if c.given[flag] {
			return usage.Errorf("a file line goes one way, so --%s has nothing to use: that needs a two-way line such as udp://HOST:PORT", flag)
		}
	}
	if config.Backup != "" || c.Options.Fallback != "" {
		return usage.Errorf("--backup and --fallback are for live lines, such as udp://HOST:PORT")
	}
	for i := range config.Programmes {
		p := &config.Programmes[i]
		if c.caller {
			p.Output.Outputs, p.PAD.Out, p.LSD.Out = nil, "", ""
		} else {
			p.Input.Input, p.PAD.In, p.LSD.In = "", "", ""
		}
		endless := strings.HasPrefix(p.Input.Input, "tone:") && p.Input.Duration == 0
		if endless || feed.IsCard(p.Input.Input) || slices.ContainsFunc(p.Output.Outputs, output.IsCard) {
			config.Live, config.Lines.Paced = true, true
		}
	}
	return nil
}

// checkUse refuses options that the line has no use for.
func (c *command) checkUse(config *station.Config) error {
	o := &c.Options
	unframed := config.Programmes[0].Choice.Shape.Framing == terminal.None
	switch {
	case lines.Path(config.Backup) != "" || config.Backup != "" && config.Backup == config.Line:
		return usage.Errorf("--backup must be a live line other than the main one")
	case (o.FrameIn != "" || o.FrameOut != "") && !strings.HasPrefix(config.Line, "aal2:"):
		return usage.Errorf("frame mode belongs to aal2:// lines: on others use --pad-in or --lsd-in")
	case unframed && (o.LSDIn != "" || o.LSDOut != ""):
		return usage.Errorf("low-speed data needs H.221 framing: on an unframed line use --pad-in and --pad-out")
	case len(config.Programmes) > 1 && (o.FrameIn != "" || o.FrameOut != ""):
		return usage.Errorf("frame mode is for a line with one programme")
	}
	return nil
}
