package tui

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"

	"github.com/j52/j52/internal/control"
)

func TestEverythingShowsAtAGlance(t *testing.T) {
	for _, size := range [][2]int{{80, 24}, {100, 30}, {120, 40}, {132, 42}, {160, 50}} {
		for _, channels := range []int{1, 2, 3, 6} {
			s := call(channels)
			s.State, s.Muted = Degraded, true
			s.Fault = "The far end has lost alignment on B2, so the fault is on the way from here to there."
			r := newRig(t, s)
			r.resize(size[0], size[1])
			r.wait(3 * time.Second)
			r.shows("DEGRADED j52enc udp://127.0.0.1:5200 encrypted 12:00:03", s.Fault, "MUTED",
				"Peer Studio 2", "Call 00:12:34", "Delay 84 ms", "Preset stereo-2b", "Gain +3 dB",
				"Send Layer II joint stereo 48 kHz", "124.8 kbit/s", "-6.0 -20.0", "-12.0 -26.0",
				"Receive Layer III mono 32 kHz", "56 kbit/s", "-20.0 -30.5", "dBFS",
				fmt.Sprintf("B%d aligned %d aligned %d %d ms", channels, 99+channels, 199+channels, 12*(channels-1)),
				"Loss 0.12% Rebuilt 93", "Jitter 2.5 ms Buffer 30 ms", "Here 41 5 11", "Far end 7 2 0",
				"Corrected 2718 octets", "Concealed 17 of 31416 frames", "12:00:00 ! B2 realigned", "h hang up", "? help q quit")
		}
	}
}

func TestStatesDifferWithoutColour(t *testing.T) {
	seen := map[string]bool{}
	for state := Idle; state <= Lost; state++ {
		for _, c := range stateWord(state) {
			if _, ok := font[c]; !ok {
				t.Errorf("the font lacks %c", c)
			}
		}
		r := newRig(t, Snapshot{State: state})
		r.shows(strings.ToUpper(state.String()))
		seen[strings.Split(r.screen(), "\n")[2][:30]] = true
	}
	if len(seen) != 7 {
		t.Errorf("%d different banners", len(seen))
	}
	want := " ▄▄  ▄  ▄\n█  █ █▀▄█\n▀▄▄▀ █  █"
	if got := strings.Join(letters("ON", false), "\n"); got != want {
		t.Errorf("ON is\n%s", got)
	}
}

func TestSwitchesAndAlarms(t *testing.T) {
	s := call(3)
	r := newRig(t, s)
	r.hides("MUTED", "TONE", "LOOPBACK", "FALLBACK", "BACKUP", "REC", "alarm", "underruns")
	s.Muted, s.Tone, s.Loopback, s.Fallback, s.Backup, s.Recording = true, true, true, true, true, "take1.wav"
	s.Network.Alarm, s.Network.Underruns = "AIS from the network", 4
	s.Channels[0].Far, s.Channels[1].Near, s.Channels[2].Near = Unknown, Down, Searching
	r = newRig(t, s)
	r.shows("MUTED TONE LOOPBACK FALLBACK BACKUP LINE REC", "Line alarm: AIS from the network", "underruns 4 over 0",
		"B1 aligned 100 - -", "B2 DOWN 101 aligned 201 -", "B3 NO SYNC")
	r.link.Fault = "AIS from the network on B2"
	r.wait(refresh)
	r.hides("Line alarm")
}

func TestProgrammes(t *testing.T) {
	r := newRig(t, circuit(15))
	r.link.Programmes[14].State, r.link.Programmes[14].Fault = Lost, "no such file"
	r.link.Programmes[2].Audio.Levels = []Level{{}, {}}
	r.wait(6 * time.Second)
	for i := 1; i < 15; i++ {
		r.shows(fmt.Sprintf("Radio %d %d,%d on air 128 0", i, i, i+16))
	}
	r.shows("14 of 15 on air", "Radio 15 15,31 LOST no such file", "SILENT Radio 4")
	r.resize(80, 12)
	r.shows("Radio 15 15,31 LOST", "not shown")
}

var sgr = regexp.MustCompile("\x1b\\[0(;[127]|;3[1-6])*m")

// checkFrame insists on a frame that fills the window, stays inside it, and
// holds nothing for the terminal to act on but our own styles.
func checkFrame(t testing.TB, r *rig) {
	t.Helper()
	lines := strings.Split(sgr.ReplaceAllString(r.View(), ""), "\n")
	if len(lines) != r.height {
		t.Fatalf("%d lines in a window of %dx%d", len(lines), r.width, r.height)
	}
	for _, l := range lines {
		if ansi.StringWidth(l) > r.width || !utf8.ValidString(l) || strings.ContainsFunc(l, func(c rune) bool { return !unicode.IsGraphic(c) }) {
			t.Fatalf("in a window of %dx%d: %q", r.width, r.height, l)
		}
	}
}

// hostile has text in every place that takes it, and level in every number.
func hostile(text string, level float64, programmes int) Snapshot {
	d := Direction{Mode: text, Kbps: level, Levels: []Level{{Peak: level, RMS: level}, {Peak: -level, RMS: 0}, {}}, Silence: nil, Frames: math.MaxUint64, Concealed: math.MaxUint64, Corrected: math.MaxUint64, Quality: Quality{Seconds: 1, Errored: math.MaxUint64, SeverelyErrored: 0, Unavailable: 0}}
	s := Snapshot{State: 200, Fault: text, Line: text, Peer: text, Preset: text, Recording: text, Gain: level, Send: d, Receive: d,
		CallTime: math.MaxInt64, Delay: math.MinInt64, Network: Network{Alarm: text, Packets: 1, Lost: math.MaxUint64},
		Channels: []Channel{{Name: text, Near: 99}}, Events: []Event{{Text: text}}}
	s.Paths = []Path{{Remote: text, Via: text, Up: true, LossOut: level, LossIn: -level, RoundTrip: math.MinInt64, Sent: math.MaxUint64}, {Via: text, Fault: text}}
	for range programmes {
		s.Programmes = append(s.Programmes, Programme{Name: text, Slots: text, State: OnAir, Fault: "", Silent: false, Audio: d}, Programme{Fault: text})
	}
	return s
}

const nasty = "\x1b]0;title\a\x1b[2J\u009b1m\r\n\u202eevil\u2066 日本語のスタジオ👩‍👩‍👧🇫🇷e\u0301\u0301\u0301\u0301\u0301\xff\x00 "

func everyDialog(t testing.TB, s Snapshot, text string, w, h int) {
	t.Helper()
	r := newRig(t, s)
	r.Title, r.PhoneBook, r.Presets = text, []Entry{{text, text}}, nil
	r.resize(w, h)
	r.wait(refresh)
	for _, keys := range [][]string{{}, {"d"}, {text}, {"esc", "p"}, {"esc", "e", "end"}, {"esc", "?"}, {"esc", "h"}} {
		r.press(keys...)
		checkFrame(t, r)
	}
}

func TestAnyWindowAndAnyText(t *testing.T) {
	widths, heights := []int{1, 2, 3, 7, 20, 39, 40, 71, 72, 80, 132, 700}, []int{1, 2, 3, 4, 5, 12, 22, 24, 32, 42, 120}
	if testing.Short() {
		widths, heights = []int{1, 7, 80, 132}, []int{1, 4, 24, 42}
	}
	for _, w := range widths {
		for _, h := range heights {
			everyDialog(t, call(6), "x", w, h)
			everyDialog(t, hostile(strings.Repeat(nasty, 3), math.NaN(), 0), nasty, w, h)
			everyDialog(t, hostile(nasty, math.Inf(1), 20*(h%2)+1), nasty, w, h)
		}
	}
}

func FuzzScreen(f *testing.F) {
	f.Add(nasty, 0.5, uint8(80), uint8(24), false)
	f.Add("กำ स्त्री 한글", -1e300, uint8(160), uint8(50), true)
	f.Fuzz(func(t *testing.T, text string, level float64, w, h uint8, circuit bool) {
		everyDialog(t, hostile(text, level, map[bool]int{true: 2}[circuit]), text, int(w), int(h%64))
	})
}

func TestPlain(t *testing.T) {
	for in, want := range map[string]string{
		"Zoë's Studio 2 © 東京 Кухня": "Zoë's Studio 2 © 東京 Кухня", "e\u0301": "é", "\u0301a": "a",
		"a\x1b[31mb\u009b\x7f": "a?[31mb??", "a\r\nb\tc\u2028": "a  b c ", "\xff": "?", "ok👍": "ok?",
		"a\u202eb\u2066\u200d\ufe0f\u3164": "ab", "x" + strings.Repeat("\u0316", 9): "x\u0316\u0316\u0316",
		strings.Repeat("x", 1e6): strings.Repeat("x", 400),
	} {
		if got := Plain(in); got != want {
			t.Errorf("Plain(%.40q) = %.40q, want %.40q", in, got, want)
		}
	}
}

func TestLooks(t *testing.T) {
	colour := regexp.MustCompile(";3[0-9]m")
	for _, c := range []struct {
		env           map[string]string
		colour, ascii bool
	}{
		{nil, true, false},
		{map[string]string{"NO_COLOR": "1", "LANG": "fr_FR.UTF-8"}, false, false},
		{map[string]string{"LC_ALL": "C", "LANG": "en_GB.utf8"}, true, true},
		{map[string]string{"TERM": "vt220"}, false, false},
	} {
		r := newRig(t, call(2))
		r.look = lookFor(func(k string) string { return c.env[k] })
		r.wait(time.Second)
		checkFrame(t, r)
		view := r.View()
		if colour.MatchString(view) != c.colour || (len(view) == utf8.RuneCountInString(view)) != c.ascii || !strings.Contains(view, ";7") {
			t.Errorf("%v:\n%s", c.env, view)
		}
		r.hides("??")
	}
}

func TestFormats(t *testing.T) {
	for got, want := range map[string]string{
		count(999_999): "999999", count(1_250_001): "1.3M", count(999_999_999): "1.0G", count(math.MaxUint64): "18.4E",
		clock(100*24*time.Hour + 3723*time.Second): "100d 01:02:03", millis(125 * time.Microsecond): "0.1 ms",
		percent(1, 1e6): "<0.01%", percent(0, 0): "0%", reading(-0.01)[0].text: "   0.0",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func BenchmarkRefresh(b *testing.B) {
	for _, size := range [][2]int{{80, 24}, {160, 50}} {
		b.Run(fmt.Sprintf("%dx%d", size[0], size[1]), func(b *testing.B) {
			r := newRig(b, call(6))
			r.resize(size[0], size[1])
			r.wait(3 * time.Minute)
			for b.Loop() {
				r.wait(refresh)
				r.View()
			}
		})
	}
}

func TestStagesAndStandbyAreShownApart(t *testing.T) {
	s := call(2)
	s.Stages.Input.Condition, s.Stages.Line.Condition, s.Stages.Output.Condition = control.Up, control.Impaired, control.Stopped
	s.Standby = control.Standby{Line: "dahdi:1/5551234"}
	r := newRig(t, s)
	r.shows("input up line impaired output down standby idle")
	r.link.Standby.Fault = "no answer"
	r.wait(refresh)
	r.shows("standby down")
	r.link.Standby = control.Standby{Line: "udp://127.0.0.1:5253", Ready: true}
	r.wait(refresh)
	r.shows("standby ready")
}

func TestRingingAtTheFarEndOffersNoAnswerKey(t *testing.T) {
	r := newRig(t, Snapshot{State: Ringing, Dialled: true})
	r.shows("RINGING", "Waiting for the far end to answer", "h hang up")
	r.hides("a answer")
}
