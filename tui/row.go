package tui

import (
	"cmp"
	"strings"

	"github.com/charmbracelet/x/ansi"
)

// A style is one of the colours below with any of the attributes. The colours
// are the terminal's own, which suit its background whatever that is.
type style uint8

const (
	normal style = iota
	red
	green
	yellow
	_
	magenta
	cyan

	colourMask style = 7
	bold       style = 8
	faint      style = 16
	reverse    style = 32
)

// A look is what the terminal can show.
type look struct{ colour, ascii bool }

// lookFor follows no-color.org and the POSIX locale variables. With no locale
// set, as in most containers, the terminal is taken to know UTF-8.
func lookFor(getenv func(string) string) look {
	locale := strings.ToLower(cmp.Or(getenv("LC_ALL"), getenv("LC_CTYPE"), getenv("LANG"), "utf"))
	return look{
		colour: getenv("NO_COLOR") == "" && !strings.HasPrefix(getenv("TERM"), "vt"),
		ascii:  !strings.Contains(locale, "utf"),
	}
}

var toASCII = strings.NewReplacer(
	"█", "#", "▀", "\"", "▄", "o", "▒", "=", "▌", "|", "·", ".", "─", "-", "…", "~", "↑", "^", "↓", "v",
	"▁", "_", "▂", "_", "▃", "o", "▅", "o", "▆", "#", "▇", "#")

// draw gives the text and escape sequences for r.
func (l look) draw(r row) string {
	var b strings.Builder
	current := normal
	for _, s := range r {
		if !l.colour {
			s.style &^= colourMask
		}
		if s.style != current {
			b.WriteString(s.style.escape())
			current = s.style
		}
		b.WriteString(s.text)
	}
	if current != normal {
		b.WriteString(normal.escape())
	}
	if !l.ascii {
		return b.String()
	}
	var out strings.Builder
	for _, c := range toASCII.Replace(b.String()) {
		if c < 0x80 {
			out.WriteRune(c)
		} else {
			out.WriteString(strings.Repeat("?", ansi.StringWidth(string(c))))
		}
	}
	return out.String()
}

func (s style) escape() string {
	e := "\x1b[0"
	if s&bold != 0 {
		e += ";1"
	}
	if s&faint != 0 {
		e += ";2"
	}
	if s&reverse != 0 {
		e += ";7"
	}
	if c := s & colourMask; c != normal {
		e += ";3" + string('0'+rune(c))
	}
	return e + "m"
}

// A span is harmless text in one style.
type span struct {
	text  string
	style style
}

// A row is a line of the screen, or a part of one.
type row []span

func text(s style, t string) row { return row{{t, s}} }

func gap(n int) row { return text(normal, strings.Repeat(" ", max(n, 0))) }

func join(parts ...row) row {
	var r row
	for _, p := range parts {
		r = append(r, p...)
	}
	return r
}

func (r row) width() int {
	w := 0
	for _, s := range r {
		w += ansi.StringWidth(s.text)
	}
	return w
}

// clip cuts r to at most w cells, marking the cut.
func (r row) clip(w int) row {
	if r.width() <= w {
		return r
	}
	var out row
	for _, s := range r {
		if w <= 0 {
			break
		}
		n := ansi.StringWidth(s.text)
		if n >= w {
			s.text = ansi.Truncate(s.text, w-1, "") + "…"
		}
		out = append(out, s)
		w -= n
	}
	return out
}

// left and right make r exactly w cells wide, against that side.
func (r row) left(w int) row {
	r = r.clip(w)
	return join(r, gap(w-r.width()))
}

func (r row) right(w int) row {
	r = r.clip(w)
	return join(gap(w-r.width()), r)
}

// spread puts l and r at the two ends of w cells. It is l that gives way.
func spread(l, r row, w int) row { return join(l.left(w-r.width()), r) }

// rule heads a panel with a title at the left and a note at the right.
func rule(title, note row, w int) row {
	if len(note) > 0 {
		note = join(gap(1), note)
	}
	title = join(title.clip(w-note.width()-1), gap(1))
	return join(title, text(faint, strings.Repeat("─", max(w-title.width()-note.width(), 0))), note)
}

// beside sets two panels side by side, the first w cells wide.
func beside(l []row, w int, r []row) []row {
	out := exactly(l, max(len(l), len(r)))
	for i := range out {
		out[i] = out[i].left(w)
		if i < len(r) {
			out[i] = join(out[i], r[i])
		}
	}
	return out
}

// exactly copies rows, cut or padded to n.
func exactly(rows []row, n int) []row {
	out := make([]row, max(n, 0))
	copy(out, rows)
	return out
}

// wrap breaks harmless text into at most n rows of w cells.
func wrap(s style, t string, w, n int) []row {
	lines := strings.Split(ansi.Wrap(t, max(w, 2), ""), "\n")
	if len(lines) > n {
		lines = append(lines[:n-1], strings.Join(lines[n-1:], " "))
	}
	rows := make([]row, len(lines))
	for i, l := range lines {
		rows[i] = text(s, l).clip(w)
	}
	return rows
}
