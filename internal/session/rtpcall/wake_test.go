package rtpcall

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/lines"
)

// A counted call counts its Steps.
type counted struct {
	session.Call
	steps int
}

func (c *counted) Step() error {
	c.steps++
	return c.Call.Step()
}

func TestDuplexCallWakesSeldom(t *testing.T) {
	const length, packets = 2 * time.Second, 500
	// The path's delay sets how far the turns to play are from those to send.
	for delay, most := range map[time.Duration]float64{7500 * time.Microsecond: 1.2, 8500 * time.Microsecond: 1.2, 10 * time.Millisecond: 2.2} {
		synctest.Test(t, func(t *testing.T) {
			wa, wb := &wire{delay: delay}, &wire{delay: delay}
			wa.far, wb.far = wb, wa
			wa.agree(offerOf(coding.L24))
			programme := tone(length)
			a, b := newEnd(t, wa, lines.Config{Sends: true}, programme), newEnd(t, wb, lines.Config{}, programme)
			call := &counted{Call: b.call}
			b.call = call
			runAll(a, b)
			if each := float64(call.steps) / packets; each > most {
				t.Errorf("%v apart: %.2f steps for each packet, want at most %v", delay, each, most)
			}
			if len(b.heard) < len(programme) || !slices.Equal(b.heard[:len(programme)], programme) {
				t.Errorf("%v apart: the audio was not exact", delay)
			}
		})
	}
}
