package settings

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/udp"
	"github.com/j52/j52/presets"
)

const expeditedForwarding = 46

// decimalComma matches one in a list whose items start with a letter.
var decimalComma = regexp.MustCompile(`(\d),(\d)`)

// addLines adds the main line and any backup.
func (l *Setup) addLines(contact, reserve presets.Contact) error {
	main, err := l.commonLine()
	if err != nil {
		return err
	}
	main.Spec = contact.Line
	l.Lines = []lines.Config{main}
	if reserve.Line != "" {
		backup := main
		backup.Spec = reserve.Line
		l.Lines = append(l.Lines, backup)
		if err := l.shareGuards(); err != nil {
			return err
		}
	}
	if err := l.addPaths(contact, reserve); err != nil {
		return err
	}
	for _, line := range l.Lines {
		if line.Spec == "" {
			continue
		}
		err := line.Check()
		if err != nil && len(l.File.PhoneBook) > 0 && !strings.Contains(line.Spec, ":") {
			var names []string
			for _, contact := range l.File.PhoneBook {
				names = append(names, contact.Name)
			}
			return usage.Errorf("%q is not in the phone book, which has %s", line.Spec, strings.Join(names, ", "))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// commonLine returns what the options say of every line.
func (r *Request) commonLine() (s lines.Config, err error) {
	o := &r.Options
	s = lines.Config{
		Dials: r.Dials, Sends: r.Sends, Once: o.Once, Restricted: o.Restricted, Flexible: o.Multiplex == "flexible", Loop: terminal.AudioLoop,
		Reader: r.Reader, Writer: r.Writer, Key: r.Key, Open: o.Open, LowestRate: o.MinBitrate.bits,
		DSCP: expeditedForwarding, ParitySpan: o.ParitySpan.Duration, MinBuffer: o.MinBuffer.Duration, MaxBuffer: o.MaxBuffer.Duration,
	}
	if o.Loop == "digital" {
		s.Loop = terminal.DigitalLoop
	}
	if o.DSCP != nil {
		s.DSCP = *o.DSCP
	}
	if o.Parity != nil {
		s.Parity = cmp.Or(*o.Parity, udp.NoParity)
	}
	if o.Impair != "" {
		spec, err := impair.Parse(decimalComma.ReplaceAllString(o.Impair, "$1.$2"))
		if err != nil {
			return s, usage.Errorf("--impair: %w", err)
		}
		s.Impair = &spec
	}
	s.Allow, err = parseAllow(o.Allow)
	if err == nil && s.Key == nil {
		s.Key, err = readKey(o.KeyFile)
	}
	return s, err
}

// shareGuards leaves a key or an allow-list on whichever of the two lines can use
// it. One that neither can use stays, to be refused.
func (l *Setup) shareGuards() (err error) {
	main, backup := &l.Lines[0], &l.Lines[1]
	ownKey := l.Options.BackupKeyFile
	if ownKey == "none" {
		backup.Key = nil
	} else if ownKey != "" {
		if !backup.Traits().Encrypts {
			return usage.Errorf("only udp:// lines can be encrypted, so the backup line has no use for --backup-key-file")
		}
		backup.Key, err = readKey(ownKey)
	}
	for _, pair := range [][2]*lines.Config{{main, backup}, {backup, main}} {
		line, other := pair[0], pair[1]
		if line.Spec == "" {
			continue
		}
		// A main line that is still to be dialled may be of any kind.
		open := other.Spec == ""
		if ownKey == "" && line.Key != nil && !line.Traits().Encrypts && (open || other.Traits().Encrypts) {
			line.Key = nil
			l.warn("--key-file protects only udp:// lines, so the %s line is not encrypted", kindOf(*line))
		}
		if len(line.Allow) > 0 && line.Traits().Card && (open || other.Traits().Packets) {
			line.Allow = nil
			l.warn("--allow lists networks, so it does not guard the %s line", kindOf(*line))
		}
	}
	return err
}

// kindOf leaves out the rest of a line's name, which may hold a password.
func kindOf(s lines.Config) string {
	kind, _, _ := strings.Cut(s.Spec, ":")
	return kind
}

func (l *Setup) warn(format string, a ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, a...))
}

// warnOfUnused names each option that nothing at this end will heed.
func (l *Setup) warnOfUnused() {
	o := &l.Options
	var packets, parity, paths bool
	for _, line := range l.Lines {
		t, open := line.Traits(), line.Spec == ""
		packets, parity = packets || open || t.Packets, parity || open || t.Parity
		paths = paths || open || t.Paths
	}
	hasFile := slices.ContainsFunc(l.Programmes, func(p Chain) bool {
		return slices.ContainsFunc(p.Output.Outputs, func(name string) bool { return output.Path(name) != "" })
	})
	// These may come from a config file that the other end shares.
	given := func(flag string) bool { return l.Given[flag] }
	const (
		noPackets = "it is for udp://, rtp://, aal2:// and sip: lines"
		noParity  = "only udp:// lines have parity packets"
		noBackup  = "there is no --backup"
		answerer  = "it is for the end that answers"
		caller    = "the end that calls decides that"
	)
	single := len(l.Lines) == 1
	for _, c := range []struct {
		flag   string
		unused bool
		why    string
	}{
		{"dscp", o.DSCP != nil && !packets, noPackets},
		{"min-buffer", o.MinBuffer.Duration != 0 && !packets, noPackets},
		{"max-buffer", o.MaxBuffer.Duration != 0 && !packets, noPackets},
		{"allow", len(o.Allow) > 0 && !packets, noPackets},
		{"open", o.Open && !packets, noPackets},
		{"parity", o.Parity != nil && !parity, noParity},
		{"parity-span", o.ParitySpan.Duration != 0 && !parity, noParity},
		{"parity", given("parity") && parity && !l.Dials, caller},
		{"parity-span", given("parity-span") && parity && !l.Dials, caller},
		{"path", given("path") && !l.Dials, "a listener takes whichever paths the caller brings"},
		{"min-bitrate", o.MinBitrate.bits != 0 && !paths, "only udp:// lines sense congestion"},
		{"allow", given("allow") && packets && l.Dials, answerer},
		{"open", given("open") && packets && l.Dials, answerer},
		{"manual-answer", given("manual-answer") && l.Dials, answerer},
		{"backup-hold", o.BackupHold.Duration != 0 && single, noBackup},
		{"backup-dial", o.BackupDial != "" && single, noBackup},
		{"backup-key-file", o.BackupKeyFile != "" && single, noBackup},
		{"gateway-key-file", given("gateway-key-file") && o.GatewayKeyFile != "", "there is no --gateway"},
		{"fallback-after", o.FallbackAfter.Duration != 0 && o.Fallback == "", "there is no --fallback"},
		{"card-buffer", given("card-buffer") && !slices.ContainsFunc(l.Programmes, Chain.usesCard), "no input or output is a sound card"},
		{"input-wait", given("input-wait") && l.OnFile(), "it is for live lines"},
		{"continuous", o.Continuous && l.OnFile(), "a file line has no time between calls"},
		{"continuous", given("continuous") && !l.OnFile() && !hasFile, "no output is a pipe"},
	} {
		if c.unused {
			l.warn("--%s has no effect here: %s", c.flag, c.why)
		}
	}
	l.warnOfUnusedCoding()
	if l.OnRTP() || l.Programmes[0].Choice.RTPOnly {
		return
	}
	for _, p := range l.Programmes {
		l.warnOfUnusedLayout(p.Choice)
	}
}

// warnOfUnusedLayout names what the coding leaves unheeded of another maker's
// layout, lest the user think that it is being matched.
func (l *Setup) warnOfUnusedLayout(ch Sending) {
	if ch.Wish.Coding != terminal.MPEG {
		for _, flag := range []string{"layout", "octets"} {
			if l.Given[flag] {
				l.warn("--%s has no effect here: it is for MPEG audio", flag)
			}
		}
		return
	}
	plan, err := ch.Fitting.Plan(ch.Mode, 2)
	if err != nil || !l.Given["layout"] || !l.Sends && !l.Given["input"] {
		return
	}
	if unheeded := plan.Unheeded(); unheeded != (fit.Dialect{}) {
		l.warn("--layout %v has no effect with --fec %d and --fit %v at %s kbit/s", unheeded, plan.FEC, plan.Method, fit.Kbit(plan.LineRate))
	}
}
