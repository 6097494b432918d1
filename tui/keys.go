package tui

import (
	"fmt"
	"strings"
	"time"

	tea "github.com/charmbracelet/bubbletea"
)

const (
	// maxGain bounds the gain either way, in dB.
	maxGain = 24
	// settleTime is how long a command may take to show in a Snapshot. Until
	// then the next key builds on the command, so that no quick press is lost.
	settleTime   = 500 * time.Millisecond
	demoChannels = 6
	// demoPath is the one that the demo pulls out: the path that made the call.
	demoPath = 1
)

// bitErrorRatios are the demo's steps.
var bitErrorRatios = [...]struct {
	value float64
	name  string
}{{0, ""}, {1e-5, "1e-5"}, {1e-4, "1e-4"}, {1e-3, "1e-3"}, {1e-2, "1e-2"}}

type sentCommand struct {
	Command
	at time.Time
}

// keys splits what arrived into key presses: quick typing comes in one message.
func (m *model) keys(k tea.KeyMsg) {
	if k.Paste {
		// Pasted text is never a string of commands.
		if menu, ok := m.dialog.(*menu); ok {
			menu.add(strings.TrimSpace(string(k.Runes)))
		}
		return
	}
	if k.Type != tea.KeyRunes {
		m.key(k.String())
		return
	}
	if k.Alt { // Escape, with the next key close behind it.
		m.key("esc")
	}
	for _, r := range k.Runes {
		m.key(string(r))
	}
}

func (m *model) key(key string) {
	m.notice = ""
	switch {
	case m.quitting:
	case key == "ctrl+c":
		m.quit()
	case m.dialog != nil:
		m.dialog.key(m, key)
	default:
		m.mainKey(strings.ToLower(key)) // Caps Lock must not disable the desk.
	}
}

func (m *model) mainKey(key string) {
	s := &m.snap
	switch key {
	case "q":
		m.quit()
	case "d":
		if m.Answers {
			m.say("This end answers calls: dial from the far end.")
		} else {
			m.dialog = dialMenu(m.PhoneBook, s.Line)
		}
	case "a":
		if s.State == Ringing && !s.Dialled {
			m.command(Command{Action: Answer})
		} else {
			m.say("No call is waiting.")
		}
	case "h":
		if s.State == Idle && !m.onAir() {
			m.say("There is no call to hang up.")
		} else {
			m.askIfOnAir("Hang up", func() { m.command(Command{Action: HangUp}) })
		}
	case "p":
		m.dialog = presetMenu(m.Presets, s.Preset)
	case "m":
		m.toggle(Mute, s.Muted)
	case "t":
		m.toggle(Tone, s.Tone)
	case "l":
		m.toggle(Loopback, s.Loopback)
	case "r":
		m.toggle(Record, s.Recording != "")
	case "+", "=":
		m.stepGain(1)
	case "-", "_":
		m.stepGain(-1)
	case "0":
		m.command(Command{Action: SetGain})
	case "c":
		m.zero, m.corrected, m.concealed, m.lost = *s, history{}, history{}, history{}
		m.say("The counts on this screen start again from zero.")
	case "e":
		m.dialog = &pager{title: "Events, newest first", rows: (*model).eventLog}
	case "?", "f1":
		m.dialog = &pager{title: "Keys", rows: (*model).help}
	default:
		if m.Demo {
			m.demoKey(key)
		}
	}
}

func (m *model) demoKey(key string) {
	switch {
	case key == "b":
		m.bitErrors = (m.bitErrors + 1) % len(bitErrorRatios)
		m.command(Command{Action: BitErrors, Value: bitErrorRatios[m.bitErrors].value})
	case key == "x" && len(m.snap.Paths) == 0:
		m.say("This call has no paths.")
	case key == "x":
		m.pathPulled = !m.pathPulled
		m.command(Command{Action: PullPath, Path: demoPath, On: m.pathPulled})
	case len(key) == 1 && key[0] >= '1' && key[0] < '1'+demoChannels:
		i := int(key[0] - '1')
		if i >= len(m.snap.Channels) && !m.pulled[i] {
			m.say(fmt.Sprintf("This call has no channel %d.", i+1))
			return
		}
		m.pulled[i] = !m.pulled[i]
		m.command(Command{Action: PullChannel, Channel: i + 1, On: m.pulled[i]})
	}
}

func (m *model) command(c Command) {
	m.sent[c.Action] = sentCommand{c, m.now}
	m.Send(c)
}

// settling gives the command of kind a that is still on its way, if any.
func (m *model) settling(a Action) (Command, bool) {
	c, ok := m.sent[a]
	return c.Command, ok && m.now.Sub(c.at) < settleTime
}

func (m *model) toggle(a Action, on bool) {
	if c, ok := m.settling(a); ok {
		on = c.On
	}
	do := func() { m.command(Command{Action: a, On: !on}) }
	// One slip of a finger must not replace what is on air.
	several := len(m.snap.Programmes) > 1
	switch {
	case on:
		do()
	case a == Mute && several:
		m.askIfOnAir("Mute every programme", do)
	case a == Tone && several:
		m.askIfOnAir("Put tone on every programme", do)
	case a == Tone:
		m.askIfOnAir("Send tone", do)
	case a == Loopback:
		m.askIfOnAir("Loop back", do)
	default:
		do()
	}
}

func (m *model) stepGain(step float64) {
	gain := m.snap.Gain
	if c, ok := m.settling(SetGain); ok {
		gain = c.Value
	}
	// A gain set beyond the bound by other means comes back by steps too.
	if (gain+step)*step > maxGain {
		m.say(fmt.Sprintf("The gain keys stop at %+.0f dB.", step*maxGain))
		return
	}
	m.command(Command{Action: SetGain, Value: gain + step})
}

func (m *model) say(notice string) { m.notice, m.noticeAt = notice, m.now }

func (m *model) quit() {
	if m.Demo {
		m.quitting = true
		return
	}
	m.askIfOnAir("Quit", func() { m.quitting = true })
}

func (m *model) askIfOnAir(what string, do func()) {
	if m.onAir() {
		m.dialog = &question{what, do}
		return
	}
	do()
}

// A hint is a key and what it does.
type hint struct{ key, does string }

// hints lists the keys worth showing now, the most useful first.
func (m *model) hints() []hint {
	var h []hint
	if m.Demo {
		h = append(h, hint{"b", "bit errors"}, hint{fmt.Sprintf("1-%d", min(max(len(m.snap.Channels), 2), demoChannels)), "pull channel"})
		if len(m.snap.Paths) > 0 {
			h = append(h, hint{"x", "pull path"})
		}
	}
	switch state := m.snap.State; {
	case state == Idle:
		if !m.Answers {
			h = append(h, hint{"d", "dial"})
		}
	case state == Ringing && !m.snap.Dialled:
		h = append(h, hint{"a", "answer"}, hint{"h", "refuse"})
	default:
		h = append(h, hint{"h", "hang up"})
	}
	if len(m.snap.Programmes) > 0 {
		return append(h, hint{"e", "events"}, hint{"c", "clear counts"})
	}
	if m.snap.Gateway == nil {
		h = append(h, hint{"p", "preset"})
	}
	return append(h, hint{"m", "mute"}, hint{"+-", "gain"}, hint{"t", "tone"}, hint{"r", "record"},
		hint{"l", "loopback"}, hint{"e", "events"}, hint{"c", "clear counts"})
}

// hintRow shows as many hints as fit in w cells.
func hintRow(w int, hints ...hint) row {
	var r row
	for i, h := range hints {
		next := join(r, gap(min(2*i, 2)), text(cyan|bold, h.key), text(normal, " "+h.does))
		if next.width() > w {
			break
		}
		r = next
	}
	return r
}

func (m *model) help(w int) []row {
	hints := []hint{
		{"d", "dial a name or a line"}, {"a", "answer the call"}, {"h", "hang up, or refuse a call"},
		{"p", "choose a preset"}, {"r", "record, or stop"}, {"e", "read the event log"},
		{"c", "clear the counts shown"}, {"q", "quit"},
		{"m", "mute, or unmute"}, {"+ -", "gain up or down 1 dB"}, {"0", "gain back to 0 dB"},
		{"t", "send line-up tone"}, {"l", "have the far end loop back"}, {"ctrl+l", "redraw the screen"},
	}
	if m.Demo {
		hints = append(hints, hint{"b", "more bit errors, then none"}, hint{"1-6", "pull a channel, or put it back"},
			hint{"x", "pull a path, or put it back"})
	}
	var rows []row
	for _, h := range hints {
		rows = append(rows, join(text(cyan|bold, h.key).right(6), text(normal, "  "+h.does)))
	}
	if half := (len(rows) + 1) / 2; w >= 76 {
		rows = beside(rows[:half], 38, rows[half:])
	}
	return append(rows, text(faint, "Meters: █ RMS  ▒ peak  ▌ held peak.  Graphs: a column for each second."))
}
