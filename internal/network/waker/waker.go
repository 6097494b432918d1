// Package waker is a timer for a goroutine that wakes hundreds of times a second.
//
// On Linux an idle Go program sleeps in whole milliseconds, so its timers are up to one
// late, and the runtime's monitor thread polls every 20 µs for as long as one is overdue.
// That can cost more than the work itself. A Timer ends the sleep on time.
package waker

import "time"

// A Timer is a time.Timer that is punctual. It is for one goroutine.
type Timer struct {
	timer *time.Timer
	nudge *nudge
}

// New returns a Timer that is not running. It must be closed.
func New() *Timer {
	t := &Timer{timer: time.NewTimer(time.Hour), nudge: newNudge()}
	t.timer.Stop()
	return t
}

// Wait returns after d, or as soon as it can receive from early.
func (t *Timer) Wait(d time.Duration, early <-chan struct{}) {
	if d <= 0 {
		return
	}
	t.timer.Reset(d)
	// In this order, the timer is due by the time of the nudge.
	t.nudge.after(d)
	select {
	case <-t.timer.C:
	case <-early:
	}
}

// Close frees the Timer.
func (t *Timer) Close() {
	t.timer.Stop()
	t.nudge.close()
}
