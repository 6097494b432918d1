package tui

import (
	"fmt"
	"strings"
	"testing"
	"time"

	tea "github.com/charmbracelet/bubbletea"
	"github.com/charmbracelet/x/ansi"
)

var noon = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

// A rig drives a model on a simulated clock.
type rig struct {
	testing.TB
	*model
	link Snapshot
	got  []Command
	quit bool
}

func newRig(t testing.TB, s Snapshot) *rig {
	r := &rig{TB: t, link: s}
	r.model = newModel(Options{
		Title:     "j52enc",
		Snapshot:  func() Snapshot { return r.link },
		Send:      func(c Command) { r.got = append(r.got, c) },
		PhoneBook: []Entry{{"Studio 2", "udp://127.0.0.1:5200"}, {"Studio", "udp://127.0.0.1:5201"}, {"Transmitter", "dahdi:1/5551234"}},
		Presets:   []Entry{{"reporter-1b", "mono speech"}, {"stereo-2b", "joint stereo"}, {"music-4b", "stereo music"}},
	}, look{colour: true})
	r.Update(tick(noon))
	return r
}

func (r *rig) wait(d time.Duration) {
	for range d / refresh {
		r.Update(tick(r.now.Add(refresh)))
	}
}

func (r *rig) resize(w, h int) { r.Update(tea.WindowSizeMsg{Width: w, Height: h}) }

var namedKeys = map[string]tea.KeyType{
	"enter": tea.KeyEnter, "esc": tea.KeyEsc, "up": tea.KeyUp, "down": tea.KeyDown, "end": tea.KeyEnd,
	"ctrl+c": tea.KeyCtrlC, "backspace": tea.KeyBackspace, " ": tea.KeySpace,
}

// press sends named keys, and anything else as a run of typed characters.
func (r *rig) press(keys ...string) {
	for _, k := range keys {
		msg := tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune(k)}
		if t, ok := namedKeys[k]; ok {
			msg = tea.KeyMsg{Type: t}
		}
		if _, cmd := r.Update(msg); cmd != nil {
			_, r.quit = cmd().(tea.QuitMsg)
		}
	}
}

func (r *rig) screen() string { return ansi.Strip(r.View()) }

// shows checks for each phrase, taking any run of spaces as one.
func (r *rig) shows(phrases ...string) {
	r.Helper()
	for _, p := range phrases {
		if !strings.Contains(strings.Join(strings.Fields(r.screen()), " "), p) {
			r.Errorf("no %q on the screen:\n%s", p, r.screen())
		}
	}
}

func (r *rig) hides(phrases ...string) {
	r.Helper()
	for _, p := range phrases {
		if strings.Contains(r.screen(), p) {
			r.Errorf("%q is on the screen:\n%s", p, r.screen())
		}
	}
}

// call is a two-way call on n channels with something in every field.
func call(n int) Snapshot {
	s := Snapshot{
		State: OnAir, Line: "udp://127.0.0.1:5200", Peer: "Studio 2", Preset: "stereo-2b", Encrypted: true,
		CallTime: 754 * time.Second, Delay: 84 * time.Millisecond, Gain: 3,
		Send: Direction{Mode: "Layer II joint stereo 48 kHz", Kbps: 124.8, Levels: []Level{{Peak: 0.5, RMS: 0.1}, {Peak: 0.25, RMS: 0.05}},
			Quality: Quality{Seconds: 754, Errored: 7, SeverelyErrored: 2, Unavailable: 0}},
		Receive: Direction{Mode: "Layer III mono 32 kHz", Kbps: 56, Levels: []Level{{Peak: 0.1, RMS: 0.03}},
			Frames: 31416, Concealed: 17, Corrected: 2718, Quality: Quality{Seconds: 754, Errored: 41, SeverelyErrored: 5, Unavailable: 11}},
		Network: Network{Packets: 10000, Recovered: 93, Lost: 12, Jitter: 2500 * time.Microsecond, Buffer: 30 * time.Millisecond, RoundTrip: 18 * time.Millisecond},
		Events:  []Event{{Time: noon.Add(-time.Minute), Text: "connected to Studio 2", Warning: false}, {Time: noon, Text: "B2 realigned", Warning: true}},
	}
	for i := range n {
		s.Channels = append(s.Channels, Channel{Name: fmt.Sprint("B", i+1), Near: Aligned, Far: Aligned, Skew: time.Duration(i) * 12 * time.Millisecond, NearErrors: uint64(100 + i), FarErrors: uint64(200 + i)})
	}
	return s
}

func circuit(n int) Snapshot {
	s := Snapshot{State: OnAir, Line: "dahdi:1"}
	for i := range n {
		s.Programmes = append(s.Programmes, Programme{Name: fmt.Sprint("Radio ", i+1), Slots: fmt.Sprintf("%d,%d", i+1, i+17), State: OnAir,
			Audio: Direction{Mode: "Layer II joint stereo 48 kHz", Kbps: 128, Levels: []Level{{Peak: 0.5, RMS: 0.1}, {Peak: 0.5, RMS: 0.1}}}})
	}
	return s
}
