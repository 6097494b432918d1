package tui

import (
	"fmt"
	"io"
	"time"
)

// Progress is a one-line progress bar for a file job. It is for one goroutine.
type Progress struct {
	w     io.Writer
	label string
}

// NewProgress returns a bar that draws on the terminal w.
func NewProgress(w io.Writer, label string) *Progress { return &Progress{w: w, label: label} }

// Update reports how much audio is done, and what fraction of the job that is:
// from 0 to 1, or negative if unknown. Call it as often as is handy.
func (p *Progress) Update(audio time.Duration, fraction float64) {
	fmt.Fprintf(p.w, "\r%s %s", p.label, audio)
}

// Clear wipes the bar, for a message or at the end. Update draws it again.
func (p *Progress) Clear() { fmt.Fprint(p.w, "\r\x1b[K") }
