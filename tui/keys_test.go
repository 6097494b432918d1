package tui

import (
	"fmt"
	"slices"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

func TestKeys(t *testing.T) {
	idle, live := Snapshot{}, Snapshot{State: OnAir, Preset: "stereo-2b"}
	type keys = []string
	type sent = []Command
	for name, c := range map[string]struct {
		link Snapshot
		keys keys
		want sent
		quit bool
	}{
		"switches on":      {live, keys{"m", "ty", "ly", "r"}, sent{{Action: Mute, On: true}, {Action: Tone, On: true}, {Action: Loopback, On: true}, {Action: Record, On: true}}, false},
		"switches off":     {Snapshot{Muted: true, Tone: true, Loopback: true, Recording: "a"}, keys{"mtlr"}, sent{{Action: Mute}, {Action: Tone}, {Action: Loopback}, {Action: Record}}, false},
		"caps lock, twice": {live, keys{"MM"}, sent{{Action: Mute, On: true}, {Action: Mute}}, false},
		"quick gain":       {Snapshot{Gain: 3}, keys{"+=-0"}, sent{{Action: SetGain, Value: 4}, {Action: SetGain, Value: 5}, {Action: SetGain, Value: 4}, {Action: SetGain}}, false},
		"gain's bound":     {Snapshot{Gain: -23}, keys{"--"}, sent{{Action: SetGain, Value: -24}}, false},
		"gain from beyond": {Snapshot{Gain: 40}, keys{"+-"}, sent{{Action: SetGain, Value: 39}}, false},

		"tone and loop, declined": {live, keys{"tn", "ll"}, nil, false},
		"tone and loop, off air":  {idle, keys{"tl"}, sent{{Action: Tone, On: true}, {Action: Loopback, On: true}}, false},
		"tone while unheard":      {Snapshot{State: Lost, CallTime: time.Minute}, keys{"tn"}, nil, false},
		"far end ringing":         {Snapshot{State: Ringing, Dialled: true}, keys{"a"}, nil, false},
		"answer":                  {Snapshot{State: Ringing}, keys{"a"}, sent{{Action: Answer}}, false},
		"refuse":                  {Snapshot{State: Ringing}, keys{"h"}, sent{{Action: HangUp}}, false},
		"no call":                 {idle, keys{"ah"}, nil, false},
		"stop calling":            {Snapshot{State: Calling}, keys{"h"}, sent{{Action: HangUp}}, false},
		"hang up, agreed":         {live, keys{"h", "y"}, sent{{Action: HangUp}}, false},
		"hang up, declined":       {live, keys{"hn", "y", "hh", "h", "enter", "y"}, nil, false},
		"quit idle":               {idle, keys{"q"}, nil, true},
		"quit, agreed":            {live, keys{"qY"}, nil, true},
		"quit degraded":           {Snapshot{State: Degraded}, keys{"qq"}, nil, false},
		"quit on fallback":        {Snapshot{State: Lost, Fallback: true}, keys{"q"}, nil, false},
		"quit a circuit":          {Snapshot{State: Lost, Programmes: []Programme{{}, {State: OnAir}}}, keys{"q"}, nil, false},
		"ctrl+c on air":           {live, keys{"ctrl+c", "ctrl+c"}, nil, false},
		"ctrl+c, agreed":          {live, keys{"d", "ctrl+c", "y"}, nil, true},
		"ctrl+c in a menu":        {idle, keys{"d", "ctrl+c"}, nil, true},
		"q closes the help":       {idle, keys{"?", "q"}, nil, false},
		"a key from the help":     {live, keys{"?", "m"}, sent{{Action: Mute, On: true}}, false},
		"no demo keys":            {call(2), keys{"b1"}, nil, false},

		"dial by cursor":   {idle, keys{"d", "down", "down", "down", "enter"}, sent{{Action: Dial, Name: "Transmitter", Text: "dahdi:1/5551234"}}, false},
		"dial by part":     {idle, keys{"dtransq", "backspace", "enter"}, sent{{Action: Dial, Name: "Transmitter", Text: "dahdi:1/5551234"}}, false},
		"dial a full name": {idle, keys{"dstudio", "enter"}, sent{{Action: Dial, Name: "Studio", Text: "udp://127.0.0.1:5201"}}, false},
		"dial with space":  {idle, keys{"dstudio", " ", "2", "enter"}, sent{{Action: Dial, Name: "Studio 2", Text: "udp://127.0.0.1:5200"}}, false},
		"dial a line":      {idle, keys{"d", "udp://127.0.0.1:520", "enter"}, sent{{Action: Dial, Text: "udp://127.0.0.1:520"}}, false},
		"redial":           {Snapshot{Line: "sip:a@b"}, keys{"d", "enter"}, sent{{Action: Dial, Text: "sip:a@b"}}, false},
		"redial a name":    {Snapshot{Line: "udp://127.0.0.1:5201"}, keys{"d", "enter"}, sent{{Action: Dial, Name: "Studio", Text: "udp://127.0.0.1:5201"}}, false},
		"mute a circuit":   {circuit(2), keys{"mn", "tn", "my", "m"}, sent{{Action: Mute, On: true}, {Action: Mute}}, false},
		"dial on air":      {live, keys{"d", "enter"}, nil, false},
		"dial, abandoned":  {idle, keys{"dmq", "esc", "enter"}, nil, false},
		"next preset":      {live, keys{"p", "down", "enter"}, sent{{Action: UsePreset, Name: "music-4b"}}, false},
		"preset by detail": {live, keys{"pspeech", "enter"}, sent{{Action: UsePreset, Name: "reporter-1b"}}, false},
		"no such preset":   {live, keys{"pzz", "down", "enter"}, nil, false},
	} {
		r := newRig(t, c.link)
		if r.press(c.keys...); !slices.Equal(r.got, c.want) || r.quit != c.quit {
			t.Errorf("%s: sent %+v, quit %v", name, r.got, r.quit)
		}
	}
}

func TestQuestionShowsInAnyWindow(t *testing.T) {
	for h := 1; h < 60; h++ {
		r := newRig(t, call(6))
		r.resize(30+3*h, h)
		r.press("h")
		r.shows("Hang up while on air? y/n")
	}
}

func TestRefusedCommandIsForgotten(t *testing.T) {
	r := newRig(t, Snapshot{})
	r.press("r")
	r.wait(settleTime)
	if r.press("r"); !r.got[1].On {
		t.Error("the second try asked to stop a recording that never began")
	}
}

func TestPasteIsOnlyText(t *testing.T) {
	paste := tea.KeyMsg{Type: tea.KeyRunes, Paste: true, Runes: []rune("udp://[::1]:1\n")}
	r := newRig(t, call(2))
	r.Update(tea.KeyMsg{Type: tea.KeyRunes, Paste: true, Runes: []rune("hy")})
	r.press("d")
	r.Update(paste)
	if r.press("enter", "y"); !slices.Equal(r.got, []Command{{Action: Dial, Text: "udp://[::1]:1"}}) {
		t.Errorf("sent %+v", r.got)
	}
}

// Someone typing a name must not answer or refuse a call by it.
func TestRingingLeavesAMenuAlone(t *testing.T) {
	r := newRig(t, Snapshot{})
	r.press("d")
	r.link.State = Ringing
	r.wait(refresh)
	r.shows("RINGING", "Press esc, then a to answer")
	if r.press("ha", "esc", "a"); !slices.Equal(r.got, []Command{{Action: Answer}}) {
		t.Errorf("sent %+v", r.got)
	}
}

func TestDemoKeys(t *testing.T) {
	r := newRig(t, call(2))
	r.Demo = true
	r.shows("b bit errors 1-2 pull channel")
	r.press("bb23")
	r.shows("BER 1e-4", "PULLED 2", "no channel 3")
	r.link.Channels = r.link.Channels[:1]
	r.wait(noticeTime)
	r.press("2bbb")
	r.hides("BER", "PULLED", "no channel")
	want := []Command{{Action: BitErrors, Value: 1e-5}, {Action: BitErrors, Value: 1e-4}, {Action: PullChannel, Channel: 2, On: true},
		{Action: PullChannel, Channel: 2}, {Action: BitErrors, Value: 1e-3}, {Action: BitErrors, Value: 1e-2}, {Action: BitErrors}}
	if r.press("q"); !slices.Equal(r.got, want) || !r.quit {
		t.Errorf("sent %+v, quit %v", r.got, r.quit)
	}
}

func TestNewDemoCallIsUndamaged(t *testing.T) {
	r := newRig(t, call(2))
	r.Demo = true
	r.press("b1")
	r.link.Calls++
	r.wait(refresh)
	r.hides("BER", "PULLED")
}

func TestAnsweringEnd(t *testing.T) {
	r := newRig(t, Snapshot{})
	r.Answers = true
	r.shows("Waiting for a call.")
	r.hides("dial")
	r.press("d")
	r.shows("This end answers calls")
	r.link = call(2)
	r.link.Send, r.link.Muted = Direction{}, true
	r.wait(time.Second)
	r.shows("-20.0 -30.6 MUTED")
}

func TestClearCounts(t *testing.T) {
	r := newRig(t, call(2))
	r.press("c")
	r.shows("Corrected 0", "Concealed 0", "B2 aligned 0 aligned 0", "Loss 0%", "Here 0 0 0")
	r.link.Receive.Concealed += 2
	r.link.Receive.Frames += 40
	r.wait(time.Second)
	r.shows("Concealed 2 of 40 frames")
}

func TestLongListsScroll(t *testing.T) {
	r := newRig(t, Snapshot{})
	r.PhoneBook = nil
	for i := range 300 {
		r.PhoneBook = append(r.PhoneBook, Entry{Name: fmt.Sprint("site ", i+1)})
		r.link.Events = append(r.link.Events, Event{Time: noon.Add(time.Duration(i-299) * time.Hour), Text: fmt.Sprint("event ", i+1)})
	}
	r.wait(refresh)
	r.press("d", "end", "up")
	r.shows("299 of 300", "> site 299")
	r.press("esc", "e")
	r.shows("12:00:00 event 300")
	r.press("end")
	r.shows("Feb 22 05:00:00 event 101")
}
