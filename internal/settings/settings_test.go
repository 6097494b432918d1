package settings

import (
	"errors"
	"math"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp"
	"github.com/j52/j52/presets"
)

const (
	udpLine  = "udp://127.0.0.1:5252"
	cardLine = "dahdi:1/5551234"
)

func resolve(t *testing.T, r Request) *Setup {
	t.Helper()
	link, err := r.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	return link
}

func TestLineOptionsReachBothLines(t *testing.T) {
	link := resolve(t, Request{Options: Options{
		Line: udpLine, Backup: "aal2://127.0.0.1:5253", Allow: list{"192.0.2.7, 198.51.100.9/24"}, Open: true, DSCP: new(0), Parity: new(0),
		ParitySpan: duration{time.Millisecond}, MinBuffer: duration{2 * time.Millisecond}, MaxBuffer: duration{3 * time.Millisecond},
		Restricted: true, Loop: "digital",
	}})
	for _, got := range link.Lines {
		want := lines.Config{
			Spec: got.Spec, Shape: session.Shape{Bearer: isdn.Restricted}, Restricted: true, Loop: terminal.DigitalLoop, Open: true,
			Allow:  []netip.Prefix{netip.MustParsePrefix("192.0.2.7/32"), netip.MustParsePrefix("198.51.100.0/24")},
			Choice: link.Programmes[0].Choice.Choice,
			Parity: udp.NoParity, ParitySpan: time.Millisecond, MinBuffer: 2 * time.Millisecond, MaxBuffer: 3 * time.Millisecond,
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%+v, want %+v", got, want)
		}
	}
	plain := resolve(t, Request{Options: Options{Line: udpLine}})
	if plain.Lines[0].DSCP != 46 || plain.BackupHold != 30*time.Second || plain.Programmes[0].Output.FallbackAfter != 10*time.Second || len(plain.Warnings) > 0 {
		t.Errorf("the defaults: %+v", plain)
	}
}

func TestEachLineHasTheKeyThatItCanUse(t *testing.T) {
	t.Chdir(t.TempDir())
	const a, b = "aaaaaaaaaaaaaaaa", "bbbbbbbbbbbbbbbb"
	if err := errors.Join(os.WriteFile("a", []byte(a), 0o600), os.WriteFile("b", []byte(b), 0o600)); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		main, backup, backupKey string
		want                    [2]string
		warnings                int
	}{
		{udpLine, udpLine + "0", "", [2]string{a, a}, 0},
		{udpLine, udpLine + "0", "b", [2]string{a, b}, 0},
		{udpLine, udpLine + "0", "none", [2]string{a, ""}, 0},
		{udpLine, cardLine, "", [2]string{a, ""}, 1},
		{udpLine, cardLine, "none", [2]string{a, ""}, 0},
		{cardLine, udpLine, "", [2]string{"", a}, 1},
	} {
		link := resolve(t, Request{Options: Options{Line: c.main, Backup: c.backup, KeyFile: "a", BackupKeyFile: c.backupKey}})
		if got := [2]string{string(link.Lines[0].Key), string(link.Lines[1].Key)}; got != c.want || len(link.Warnings) != c.warnings {
			t.Errorf("%+v: %q, %q", c, got, link.Warnings)
		}
	}
	link := resolve(t, Request{Options: Options{Line: udpLine, Backup: cardLine, Allow: list{"192.0.2.7"}}})
	if len(link.Lines[0].Allow) != 1 || len(link.Warnings) != 1 {
		t.Errorf("%+v, %q", link.Lines, link.Warnings)
	}
}

func TestMistakesAreRefused(t *testing.T) {
	key := []byte("aaaaaaaaaaaaaaaa")
	for want, r := range map[string]Request{
		"other than the main":    {Options: Options{Line: udpLine, Backup: udpLine}},
		"must be a live line":    {Options: Options{Line: udpLine, Backup: "file:x"}},
		"are for live lines":     {Options: Options{Line: "file:x", Backup: udpLine}},
		"not protect this dahdi": {Key: key, Options: Options{Line: cardLine, Backup: "sip:a@b"}},
		"--allow lists":          {Options: Options{Line: cardLine, Allow: list{"192.0.2.7"}}},
		"no address":             {Options: Options{Line: udpLine, Allow: list{"everyone"}}},
		"--gain NaN":             {Options: Options{Line: udpLine, Gain: math.NaN()}},
		"--dscp 64":              {Options: Options{Line: udpLine, DSCP: new(64)}},
		"--backup-dial":          {Options: Options{Line: udpLine, BackupDial: "never"}},
		"belongs to aal2":        {Options: Options{Line: udpLine, FrameIn: "x"}},
		"needs H.221 framing":    {Coding: presets.Settings{Framing: "none"}, Options: Options{Line: udpLine, LSDOut: "x"}},
		"fills gaps with PCM":    {Options: Options{Line: udpLine, Output: list{"-"}, OutputFormat: "mpeg", Continuous: true}},
		"not in the phone book":  {File: presets.File{PhoneBook: []presets.Contact{{Name: "Studio", Line: udpLine}}}, Options: Options{Line: "Stud"}},
		"layer 4":                {Coding: presets.Settings{Layer: new(4)}, Options: Options{Line: udpLine}},
	} {
		if _, err := r.Resolve(); !usage.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %s", err, want)
		}
	}
}

func TestOptionThatTheLineCannotUseDrawsAWarning(t *testing.T) {
	tuned := Options{DSCP: new(10), Parity: new(2), ParitySpan: duration{time.Second}, MinBuffer: duration{time.Second}, MaxBuffer: duration{time.Second}}
	const all = "--dscp --min-buffer --max-buffer --parity --parity-span"
	for line, want := range map[string]string{
		udpLine: "", "": "", "aal2://127.0.0.1:1": "--parity --parity-span", "sip:a@b": "--parity --parity-span", cardLine: all, "file:x": all,
	} {
		tuned.Line = line
		var flags []string
		for _, warning := range resolve(t, Request{Dials: true, Sends: true, Options: tuned}).Warnings {
			flags = append(flags, strings.Fields(warning)[0])
		}
		if got := strings.Join(flags, " "); got != want {
			t.Errorf("%s: %s, want %s", line, got, want)
		}
	}
	// The other end's options are a mistake only on the command line.
	answerer := Request{Options: Options{Line: udpLine, Parity: new(2)}}
	quiet := resolve(t, answerer).Warnings
	answerer.Given = map[string]bool{"parity": true}
	if loud := resolve(t, answerer).Warnings; len(quiet) != 0 || len(loud) != 1 {
		t.Errorf("%q from a file, and %q as a flag", quiet, loud)
	}
}

func TestImpairingAPathThatTheCallLacksDrawsAWarning(t *testing.T) {
	for impair, warns := range map[string]bool{"delay=20ms": false, "path2.loss=1%": false, "path1.loss=1%,out.path3.cut=5s": true} {
		o := Options{Line: udpLine, Path: list{udpLine + "?via=lo"}, Impair: impair}
		got := strings.Join(resolve(t, Request{Dials: true, Sends: true, Options: o}).Warnings, "\n")
		if strings.HasPrefix(got, "--impair path3 has no effect") != warns || (got != "") != warns {
			t.Errorf("%s: %q", impair, got)
		}
		// A listener cannot know how many paths a caller will bring.
		if got := resolve(t, Request{Options: o}).Warnings; len(got) > 0 {
			t.Errorf("%s, at a listener: %q", impair, got)
		}
	}
}

func TestOnlyLiveLinesKeepOldRecordings(t *testing.T) {
	for line, want := range map[string]bool{udpLine: true, "file:x": false} {
		// A sound card holds even a file to real time.
		link := resolve(t, Request{Options: Options{Line: line, Output: list{"a.wav", "device:1"}}})
		if out := link.Programmes[0].Output; out.Keep != want || !out.Live || link.Lines[0].Paced == want {
			t.Errorf("%s: %+v", line, out)
		}
	}
}

func TestPhoneBookNamesEitherLine(t *testing.T) {
	book := []presets.Contact{{Name: "Studio", Line: udpLine}, {Name: "Reserve", Line: cardLine}}
	link := resolve(t, Request{Dials: true, Sends: true, File: presets.File{PhoneBook: book}, Options: Options{Line: "studio", Backup: "reserve"}})
	if link.Lines[0].Spec != udpLine || link.Lines[1].Spec != cardLine {
		t.Errorf("%+v", link.Lines)
	}
}

func TestPresetComesFromTheFlagThenTheContactThenTheFile(t *testing.T) {
	for _, c := range []struct{ flag, contact, want string }{
		{"talkback", "reporter-1b", "talkback"}, {"", "reporter-1b", "reporter-1b"}, {"", "", "music-4b"},
	} {
		file := presets.File{Preset: "music-4b", PhoneBook: []presets.Contact{{Name: "Studio", Line: udpLine, Preset: c.contact}}}
		link := resolve(t, Request{Dials: true, Sends: true, Preset: c.flag, File: file, Options: Options{Line: "Studio"}})
		if got := link.Programmes[0].Choice.Preset; got != c.want {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestLayoutThatTheCodingCannotUseDrawsAWarning(t *testing.T) {
	for _, c := range []struct {
		coding presets.Settings
		want   string
	}{
		{presets.Settings{Layout: "ours"}, ""},
		{presets.Settings{Layout: "words=8,cut=bits"}, "--layout words=8 has no effect with --fec 0 and --fit ancillary at 124.8 kbit/s"},
		{presets.Settings{Layout: "words=8,extent=frame,cut=bits", FEC: new(3)}, ""},
		{presets.Settings{Layout: "words=8,words-below=7,covered=40", FEC: new(3)}, "--layout words-below=7,covered=40 has"},
		{presets.Settings{Layout: "covered=40,extent=frame", FEC: new(1)}, "--layout extent=frame has"},
		{presets.Settings{Layout: "words-below=7,extent=frame,cut=bits", FEC: new(3), Layer: new(3)}, "--layout extent=frame,cut=bits has"},
		{presets.Settings{Layout: "words=8", Coding: "g722"}, "--layout has no effect"},
		{presets.Settings{Octets: "inverted", Coding: "g722", Framing: "none"}, "--octets has no effect"},
	} {
		given := map[string]bool{"layout": c.coding.Layout != "", "octets": c.coding.Octets != ""}
		link := resolve(t, Request{Dials: true, Sends: true, Coding: c.coding, Given: given, Options: Options{Line: udpLine}})
		if got := strings.Join(link.Warnings, "\n"); !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v: %q, want %q", c.coding, got, c.want)
		}
	}
}

func TestCardBufferReachesEveryCardOrDrawsAWarning(t *testing.T) {
	const size = 40 * time.Millisecond
	for _, c := range []struct {
		options Options
		warns   bool
	}{
		{Options{Input: "device:a"}, false},
		{Options{Input: "tone:440", Output: []string{"device:a"}}, false},
		{Options{Input: "tone:440", Talkback: "device:a"}, false},
		{Options{Input: "tone:440", Output: []string{"null"}}, true},
	} {
		c.options.Line, c.options.CardBuffer.Duration = udpLine, size
		link := resolve(t, Request{Dials: true, Sends: true, Given: map[string]bool{"card-buffer": true}, Options: c.options})
		got := strings.Join(link.Warnings, "\n")
		if strings.HasPrefix(got, "--card-buffer has no effect") != c.warns {
			t.Errorf("%+v: warnings %q", c.options, got)
		}
		p := link.Programmes[0]
		if p.Input.CardBuffer != size || p.Output.CardBuffer != size || p.Talkback.Any() && p.Talkback.CardBuffer != size {
			t.Errorf("buffers are %v in, %v out and %v for talkback", p.Input.CardBuffer, p.Output.CardBuffer, p.Talkback.CardBuffer)
		}
	}
}

func TestAGatewaysCardBufferIsForItsFirstLeg(t *testing.T) {
	first, second := Request{Given: map[string]bool{"card-buffer": true}}.legs()
	if !first.Given["card-buffer"] || second.Given["card-buffer"] {
		t.Errorf("given to the first leg: %v; to the second, which has no card: %v", first.Given, second.Given)
	}
}
