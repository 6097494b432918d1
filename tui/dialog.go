package tui

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/charmbracelet/x/ansi"
)

// A dialog takes the keys and the lower part of the screen. The state and the
// meters stay in view above it.
type dialog interface {
	key(m *model, key string)
	// view draws at most h rows, the first of which must make sense alone.
	view(m *model, w, h int) []row
	hints() []hint
}

// A question guards what would take the programme off air. Only y agrees, so
// that a key pressed twice in a panic does nothing.
type question struct {
	what string
	do   func()
}

func (q *question) key(m *model, key string) {
	m.dialog = nil
	if strings.EqualFold(key, "y") {
		q.do()
	}
}

func (q *question) view(_ *model, w, h int) []row {
	const s = yellow | bold | reverse
	band := func(t string) row {
		left := max(w-len(t), 0) / 2
		return text(s, fmt.Sprintf("%*s%-*s", left, "", max(w-left, 0), t))
	}
	ask := band(q.what + " while on air? y/n")
	if h < 4 {
		return []row{ask}
	}
	return []row{nil, band(""), ask, band("")}
}

func (q *question) hints() []hint {
	return []hint{{"y", strings.ToLower(q.what)}, {"any other key", "stay on air"}}
}

// A menu is a list that typing narrows.
type menu struct {
	title, prompt, empty, verb string
	entries                    []Entry
	// typedLine offers the typed text itself, after the entries that match it.
	typedLine bool
	choose    func(*model, Entry)

	typed  string
	cursor int
}

// dialMenu starts on the line last used, so that redialling takes two keys.
func dialMenu(book []Entry, last string) *menu {
	cursor := slices.IndexFunc(book, func(e Entry) bool { return e.Detail == last })
	if cursor < 0 && last != "" {
		book = append([]Entry{{Detail: last}}, book...)
	}
	return &menu{
		cursor: max(cursor, 0),
		title:  "Dial", prompt: "Name or line", verb: "dial", entries: book, typedLine: true,
		empty: "The phone book is empty. Type a line, such as udp://HOST:PORT.",
		choose: func(m *model, e Entry) {
			m.askIfOnAir("Dial another call", func() { m.command(Command{Action: Dial, Name: e.Name, Text: e.Detail}) })
		},
	}
}

func presetMenu(presets []Entry, current string) *menu {
	return &menu{
		title: "Presets", prompt: "Find", verb: "use", entries: presets, empty: "No preset to choose.",
		cursor: max(slices.IndexFunc(presets, func(e Entry) bool { return e.Name == current }), 0),
		choose: func(m *model, e Entry) { m.command(Command{Action: UsePreset, Name: e.Name}) },
	}
}

// matches puts first what was typed in full, then the entries whose name holds
// it. A typed line beats an entry whose line merely holds it: port 520 is not
// port 5200.
func (u *menu) matches() []Entry {
	typed := strings.TrimSpace(u.typed)
	has := func(s string) bool { return strings.Contains(strings.ToLower(s), strings.ToLower(typed)) }
	var exact, named, others []Entry
	for _, e := range u.entries {
		switch {
		case typed != "" && (strings.EqualFold(e.Name, typed) || e.Detail == typed):
			exact = append(exact, e)
		case has(e.Name):
			named = append(named, e)
		case has(e.Detail):
			others = append(others, e)
		}
	}
	if u.typedLine && typed != "" && len(exact) == 0 {
		named = append(named, Entry{Detail: typed})
	}
	return slices.Concat(exact, named, others)
}

func (u *menu) add(s string) { u.typed, u.cursor = Plain(u.typed+s), 0 }

func (u *menu) key(m *model, key string) {
	found := u.matches()
	switch key {
	case "esc":
		m.dialog = nil
	case "enter", "ctrl+j":
		if len(found) > 0 {
			m.dialog = nil
			u.choose(m, found[u.cursor])
		}
	case "backspace", "ctrl+h":
		_, n := utf8.DecodeLastRuneInString(u.typed)
		u.typed, u.cursor = u.typed[:len(u.typed)-n], 0
	case "ctrl+u":
		u.typed, u.cursor = "", 0
	default:
		if utf8.RuneCountInString(key) == 1 {
			u.add(key)
		} else {
			u.cursor = move(u.cursor, key, len(found)-1)
		}
	}
}

// move applies a cursor key to a position between 0 and last.
func move(at int, key string, last int) int {
	at += map[string]int{"up": -1, "down": 1, "tab": 1, "pgup": -8, "pgdown": 8, "home": -at, "end": last}[key]
	return max(min(at, last), 0)
}

func (u *menu) view(m *model, w, h int) []row {
	found := u.matches()
	// The end of a long line is the part being typed.
	typed := ansi.TruncateLeft(u.typed, ansi.StringWidth(u.typed)-max(w-len(u.prompt)-4, 1), "…")
	rows := []row{join(text(normal, u.prompt+": "), text(bold, typed), text(reverse, " "))}
	if h > 2 {
		var place row
		if len(found) > 0 {
			place = text(faint, fmt.Sprintf("%d of %d", u.cursor+1, len(found)))
		}
		rows = slices.Insert(rows, 0, rule(text(bold, u.title), place, w))
	}
	if len(found) == 0 {
		return append(rows, text(faint, u.empty))
	}
	names, nameWidth := make([]string, len(found)), 0
	for i, e := range found {
		switch names[i] = Plain(e.Name); {
		case e.Name == "" && e.Detail == m.snap.Line:
			names[i] = "(again)"
		case e.Name == "":
			names[i] = "(as typed)"
		case !u.typedLine && e.Name == m.snap.Preset:
			names[i] += " (in use)"
		}
		nameWidth = min(max(nameWidth, ansi.StringWidth(names[i])), w/2)
	}
	room := max(h-len(rows), 1)
	first := max(min(u.cursor-room/2, len(found)-room), 0)
	for i := first; i < min(first+room, len(found)); i++ {
		r := join(gap(2), text(bold, names[i]).left(nameWidth), text(normal, "  "+Plain(found[i].Detail))).left(w)
		if i == u.cursor && len(r) > 0 {
			r[0].text = "> "
			for j := range r {
				r[j].style = cyan | reverse
			}
		}
		rows = append(rows, r)
	}
	return rows
}

func (u *menu) hints() []hint {
	return []hint{{"enter", u.verb}, {"esc", "back"}, {"↑↓", "choose"}}
}

// A pager shows text that may be longer than the screen.
type pager struct {
	title string
	rows  func(m *model, w int) []row
	// top is the first row shown, and last the highest that top may be.
	top, last int
}

func (p *pager) key(m *model, key string) {
	switch key {
	case "up", "down", "pgup", "pgdown", "home", "end":
		p.top = move(p.top, key, p.last)
	case "esc", "enter", "q", "?", "e":
		m.dialog = nil
	default: // A key read off the help works at once.
		m.dialog = nil
		m.key(key)
	}
}

func (p *pager) view(m *model, w, h int) []row {
	rows := p.rows(m, w)
	p.last = max(len(rows)-max(h-1, 1), 0)
	p.top = min(p.top, p.last)
	var more row
	if p.top < p.last {
		more = text(faint, fmt.Sprintf("↓ %d more", p.last-p.top))
	}
	return append([]row{rule(text(bold, p.title), more, w)}, rows[p.top:]...)
}

func (p *pager) hints() []hint { return []hint{{"esc", "back"}, {"↑↓", "scroll"}} }
