package tui

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// Progress is a one-line progress bar for a file job. It is for one goroutine.
type Progress struct {
	w     io.Writer
	label string
	look  look
	// start is when the job began, and drawn when the bar last was.
	start, drawn time.Time
	// shown is the width of what is on the line.
	shown int
}

// NewProgress returns a bar that draws on the terminal w.
func NewProgress(w io.Writer, label string) *Progress {
	now := time.Now()
	// No escape sequences are sent, so any terminal will do.
	return &Progress{w: w, label: Plain(label), look: look{ascii: lookFor(os.Getenv).ascii}, start: now, drawn: now}
}

// Update reports how much audio is done, and what fraction of the job that is:
// from 0 to 1, or negative if unknown. Call it as often as is handy: it draws
// ten times a second at most, and never for a job that is over sooner.
func (p *Progress) Update(audio time.Duration, fraction float64) {
	now := time.Now()
	if now.Sub(p.drawn) < refresh {
		return
	}
	p.drawn = now
	elapsed, w := now.Sub(p.start), p.columns()-1 // The last column would wrap.
	figures := fmt.Sprintf(" %s %5.0fx", clock(audio), audio.Seconds()/elapsed.Seconds())
	known := fraction >= 0
	if known {
		fraction = min(fraction, 1)
		left := "--:--:--"
		if fraction >= 0.001 {
			left = clock(time.Duration(float64(elapsed)*(1-fraction)/fraction) + time.Second/2)
		}
		figures = fmt.Sprintf(" %3d%%%s  %s left", int(100*fraction), figures, left)
	}
	label := text(normal, p.label+" ").clip(w / 3)
	n := min(max(w-label.width()-len(figures), 0), 40)
	from, to := 0, 0
	if known {
		to = int(fraction * float64(n))
	} else if travel := n - 3; travel > 0 { // A block goes to and fro.
		step := int(elapsed/refresh) % (2 * travel)
		from = min(step, 2*travel-step)
		to = from + 3
	}
	bar := strings.Repeat("·", from) + strings.Repeat("█", to-from) + strings.Repeat("·", n-to)
	r := join(label, text(normal, bar+figures)).clip(w)
	p.shown = min(max(p.shown, r.width()), w)
	fmt.Fprint(p.w, "\r"+p.look.draw(r.left(p.shown)))
}

// Clear wipes the bar, for a message or at the end. Update draws it again.
func (p *Progress) Clear() {
	if p.shown > 0 {
		fmt.Fprint(p.w, "\r"+strings.Repeat(" ", p.shown)+"\r")
		p.shown = 0
	}
}

func (p *Progress) columns() int {
	if f, ok := p.w.(*os.File); ok {
		if w, _, err := term.GetSize(int(f.Fd())); err == nil && w > 0 {
			return w
		}
	}
	return 80
}
