package tui

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/j52/j52/internal/control"
)

// A size is a layout. Each has all the facts of the one before, and more.
type size uint8

const (
	small    size = iota // one line of state; what does not fit is cut
	standard             // from 72x22
	large                // from 132x42
)

// dialogRows is the room that a dialog takes from the meters if it must.
const dialogRows = 10

func (m *model) size() size {
	switch {
	case m.width >= 132 && m.height >= 42:
		return large
	case m.width >= 72 && m.height >= 22:
		return standard
	}
	return small
}

func (m *model) View() string {
	margin := min(m.width/40, 1)
	lines := make([]string, 0, m.height)
	for _, r := range m.layout(m.width-2*margin, m.height) {
		lines = append(lines, strings.TrimRight(m.look.draw(join(gap(margin), r).clip(m.width-margin)), " "))
	}
	return strings.Join(lines, "\n")
}

// layout gives exactly h rows, the most needed first.
func (m *model) layout(w, h int) []row {
	var footer []row
	if h > 3 {
		footer, h = []row{m.footer(w)}, h-1
	}
	rows := slices.Concat([]row{m.header(w)}, m.banner(w), m.explanation(w), m.gateway(w))
	// With rows to spare, a blank one parts the panels.
	add := func(panel []row) {
		if m.height >= 32 && len(panel) > 0 {
			rows = append(rows, nil)
		}
		rows = append(rows, panel...)
	}
	circuit := len(m.snap.Programmes) > 0
	if !circuit {
		add(m.meters(w))
	}
	if m.dialog != nil {
		rows = rows[:min(len(rows), max(h-dialogRows, min(h-1, 1)))]
		rows = append(rows, m.dialog.view(m, w, h-len(rows))...)
		return append(exactly(rows, h), footer...)
	}
	add(m.paths(w))
	if circuit {
		add(m.programmeTable(w, h-len(rows)-1))
		if m.size() == large {
			add(m.figures(w))
		}
	} else {
		add(m.link(w))
		add(m.graphs(w, (h-len(rows)-10)/3))
	}
	if m.height >= 32 {
		rows = append(rows, nil)
	}
	rows = append(rows, m.recentEvents(w, h-len(rows))...)
	return append(exactly(rows, h), footer...)
}

func stateStyle(s State) style {
	switch s {
	case Idle:
		return normal
	case Calling, Negotiating:
		return cyan
	case Ringing:
		return magenta
	case OnAir:
		return green
	case Degraded:
		return yellow
	}
	return red
}

func stateWord(s State) string { return strings.ToUpper(s.String()) }

func badge(s style, t string) row { return text(s|bold|reverse, " "+t+" ") }

func (m *model) header(w int) row {
	s := &m.snap
	r := badge(stateStyle(s.State), stateWord(s.State))
	if m.size() == small && s.CallTime > 0 {
		r = join(r, text(normal, " "+clock(s.CallTime)))
	}
	r = join(r, text(bold, " "+Plain(m.Title)), text(normal, "  "+s.Line))
	if w < 40 {
		return r
	}
	var right row
	if s.Encrypted {
		right = text(green, " encrypted ")
	}
	return spread(r, join(right, text(faint, " "+m.now.Format(time.TimeOnly))), w)
}

// banner is the state in letters that read across a room, and the call's facts.
func (m *model) banner(w int) []row {
	s, z := &m.snap, m.size()
	if z == small {
		if b := m.switches(); len(b) > 0 {
			return []row{b}
		}
		return nil
	}
	var word []row
	for _, l := range letters(stateWord(s.State), z == large) {
		word = append(word, text(stateStyle(s.State), l))
	}
	fact := func(name, value string) row {
		return join(text(faint, name).left(7), text(bold, cmp.Or(value, "-")))
	}
	var call, delay string
	if s.CallTime > 0 {
		call = clock(s.CallTime)
	}
	if s.Delay > 0 {
		delay = millis(s.Delay)
	}
	peer, preset, gain := fact("Peer", s.Peer), fact("Preset", s.Preset), fact("Gain", fmt.Sprintf("%+.3g dB", s.Gain))
	if s.Gain == 0 {
		gain = fact("Gain", "0 dB")
	}
	left := max(word[0].width()+3, w/2+1)
	if z == large {
		return slices.Insert(beside(word, left, []row{peer, fact("Call", call), fact("Delay", delay), preset, gain}), 0, nil)
	}
	if w-left < 34 { // The longest word leaves room for one column.
		return beside(word, left, []row{peer, fact("Call", call), preset})
	}
	second := min(w-left-15, 26)
	return beside(word, left, []row{peer,
		join(fact("Call", call).left(second), gap(1), fact("Delay", delay)),
		join(preset.left(second), gap(1), gain)})
}

// switches has a badge for everything that is not as it usually is.
func (m *model) switches() row {
	s := &m.snap
	var r row
	add := func(on bool, st style, t string) {
		if on {
			r = join(r, gap(min(len(r), 1)), badge(st, t))
		}
	}
	add(s.Muted, yellow, "MUTED")
	add(s.Tone, yellow, "TONE")
	add(s.Loopback, yellow, "LOOPBACK")
	add(s.Fallback, yellow, "FALLBACK")
	add(s.Backup, yellow, "BACKUP LINE")
	if m.size() == large {
		add(s.Recording != "", red, "REC "+s.Recording)
	} else {
		add(s.Recording != "", red, "REC")
	}
	add(m.bitErrors > 0, magenta, "BER "+bitErrorRatios[m.bitErrors].name)
	var pulled []string
	for i, out := range m.pulled {
		if out {
			pulled = append(pulled, fmt.Sprint(i+1))
		}
	}
	add(len(pulled) > 0, magenta, "PULLED "+strings.Join(pulled, ","))
	add(m.pathPulled, magenta, fmt.Sprint("PULLED PATH ", demoPath))
	return r
}

// stages says of the input, the line, the output and the standby line whether
// each works.
func (m *model) stages() row {
	var r row
	add := func(name string, st style, word string) {
		r = join(r, gap(min(2*len(r), 2)), text(faint, name+" "), text(st, word))
	}
	stage := func(name string, c control.Condition) {
		switch c {
		case control.Unused:
		case control.Up:
			add(name, green, c.String())
		case control.Impaired:
			add(name, yellow|bold, c.String())
		default:
			add(name, red|bold, c.String())
		}
	}
	stage("input", m.snap.Stages.Input.Condition)
	stage("line", m.snap.Stages.Line.Condition)
	stage("output", m.snap.Stages.Output.Condition)
	switch standby := m.snap.Standby; {
	case standby.Line == "":
	case standby.Ready:
		add("standby", green, "ready")
	case standby.Fault != "":
		add("standby", red|bold, "down")
	default:
		add("standby", normal, "idle")
	}
	return r
}

// explanation says what is wrong, or else what to do next, beside the switches.
func (m *model) explanation(w int) []row {
	s := &m.snap
	st, t := bold|yellow, s.Fault
	if alarm := s.Network.Alarm; alarm != "" && !strings.Contains(t, alarm) {
		t = strings.TrimSuffix("Line alarm: "+alarm+". "+t, " ")
	}
	if s.State == Lost {
		st = bold | red
	}
	if t == "" {
		st, t = normal, map[State]string{
			Idle:        "No call. Press d to dial.",
			Calling:     "Waiting for the far end to answer.",
			Ringing:     "Incoming call. Press a to answer, h to refuse.",
			Negotiating: "Connected. Agreeing on a mode with the far end.",
		}[s.State]
		if m.Answers && s.State == Idle {
			t = "Waiting for a call."
		}
		if s.Dialled && s.State == Ringing {
			t = "Ringing. Waiting for the far end to answer."
		} else if _, typing := m.dialog.(*menu); typing && s.State == Ringing {
			t = "Incoming call. Press esc, then a to answer."
		}
	}
	var switches row
	if m.size() != small {
		switches = m.switches()
		stages := m.stages()
		if len(stages) > 0 && len(switches) > 0 {
			stages = join(stages, gap(2))
		}
		switches = join(stages, switches)
	}
	rows := wrap(st, t, w, 2)
	if last := &rows[len(rows)-1]; len(switches) == 0 || last.width()+switches.width() < w {
		*last = spread(*last, switches, w)
	} else {
		rows = append(rows, switches.right(w))
	}
	switch {
	case m.size() == large:
		return slices.Insert(rows, 0, nil)
	case m.size() == small && t == "":
		return nil
	}
	return rows
}

func (m *model) footer(w int) row {
	if m.dialog != nil {
		return hintRow(w, m.dialog.hints()...)
	}
	if m.notice != "" && m.now.Sub(m.noticeAt) < noticeTime {
		return text(bold, m.notice)
	}
	always := hintRow(w, hint{"?", "help"}, hint{"q", "quit"})
	return spread(hintRow(w-always.width()-2, m.hints()...), always, w)
}
