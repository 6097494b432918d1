package settings

import (
	"cmp"
	"strings"
	"time"

	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/presets"
)

const (
	defaultBackupHold    = 30 * time.Second
	defaultFallbackAfter = 10 * time.Second
	defaultSilenceAfter  = 2 * time.Second
)

// Resolve checks a Request and works it out.
func (r Request) Resolve() (*Setup, error) {
	o := &r.Options
	if err := cmp.Or(r.Coding.Check(), o.Check()); err != nil {
		return nil, usage.Wrap(err)
	}
	// A config file's gateway is meant for the end that answers.
	if o.Gateway != "" && (!r.Dials || r.Given["gateway"]) {
		return r.resolveGateway()
	}
	link := &Setup{
		Request: r, BackupHold: cmp.Or(o.BackupHold.Duration, defaultBackupHold),
		SilenceAfter: cmp.Or(o.SilenceAfter.Duration, defaultSilenceAfter),
	}
	contact := r.LookUp(o.Line)
	if err := link.addLines(contact, r.LookUp(o.Backup)); err != nil {
		return nil, err
	}
	if err := r.addProgrammes(link, cmp.Or(r.Preset, contact.Preset, r.File.Preset)); err != nil {
		return nil, err
	}
	link.Live = !link.OnFile()
	if link.OnFile() {
		if err := link.suitFileLine(); err != nil {
			return nil, err
		}
	}
	for i := range link.Lines {
		l := &link.Lines[i]
		l.Shape, l.Circuit, l.Paced = link.Programmes[0].Choice.Shape, link.Circuit, link.Live && link.OnFile()
	}
	if err := link.suitRTP(); err != nil {
		return nil, err
	}
	for i := range link.Programmes {
		p := &link.Programmes[i]
		p.Input.Live, p.Output.Live, p.Output.Keep = link.Live, link.Live, !link.OnFile()
		p.Talkback.Live, p.Talkback.Keep = p.Output.Live, p.Output.Keep
	}
	if len(link.Lines) > 1 {
		link.HoldBackup = o.BackupDial == "always" || o.BackupDial == "" && !link.Lines[1].Paid()
	}
	link.warnOfUnused()
	return link, link.checkUse()
}

// LookUp turns a name in the phone book into its line and preset. It gives a line its usual spelling.
func (r *Request) LookUp(line string) presets.Contact {
	for _, contact := range r.File.PhoneBook {
		if strings.EqualFold(contact.Name, line) {
			contact.Line = lines.Spell(contact.Line)
			return contact
		}
	}
	return presets.Contact{Line: lines.Spell(line)}
}

// suitFileLine drops the direction that a file does not have, so that one config
// file can serve both ends, and holds the file to real time if audio needs that.
func (l *Setup) suitFileLine() error {
	unused := []string{"input", "pad-in", "lsd-in"}
	if l.Sends {
		unused = []string{"output", "talkback", "pad-out", "lsd-out"}
	}
	for _, flag := range unused {
		if l.Given[flag] {
			return usage.Errorf("a file line goes one way, so --%s has nothing to use: that needs a two-way line such as udp://HOST:PORT", flag)
		}
	}
	if len(l.Lines) > 1 || l.Options.Fallback != "" {
		return usage.Errorf("--backup and --fallback are for live lines, such as udp://HOST:PORT")
	}
	for i := range l.Programmes {
		p := &l.Programmes[i]
		if l.Sends {
			p.Output.Outputs, p.Talkback.Outputs, p.PAD.Out, p.LSD.Out = nil, nil, "", ""
		} else {
			p.Input.Input, p.PAD.In, p.LSD.In = "", "", ""
		}
		p.Output.Continuous = false
		endless := strings.HasPrefix(p.Input.Input, "tone:") && p.Input.Duration == 0
		if endless || p.usesCard() {
			l.Live = true
		}
	}
	return nil
}

// checkUse refuses options that the line cannot honour.
func (l *Setup) checkUse() error {
	o, main := &l.Options, l.Lines[0]
	frameMode := o.FrameIn != "" || o.FrameOut != ""
	switch {
	case len(l.Lines) > 1 && (lines.Path(l.Lines[1].Spec) != "" || l.Lines[1].Spec == main.Spec):
		return usage.Errorf("--backup must be a live line other than the main one")
	case frameMode && !main.Traits().FrameMode:
		return usage.Errorf("frame mode belongs to aal2:// lines: on others use --pad-in or --lsd-in")
	case main.Framing == terminal.None && (o.LSDIn != "" || o.LSDOut != ""):
		return usage.Errorf("low-speed data needs H.221 framing: on an unframed line use --pad-in and --pad-out")
	case frameMode && len(l.Programmes) > 1:
		return usage.Errorf("frame mode is for a line with one programme")
	}
	return nil
}
