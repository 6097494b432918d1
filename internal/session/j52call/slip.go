package j52call

import (
	"cmp"
	"time"
)

const (
	// leastSlip is more than a line's own rounding of when it delivers.
	leastSlip = 2 * time.Millisecond
	// A line's steering changes its pace by less than one part in steering.
	steering = 250
)

// A slipMeter finds the jumps in the timing of a line that delivers whole cells. A
// Read that is itself late is none: that is for the outputs to allow for.
type slipMeter struct {
	// overdue is how long ago the next cell was expected, and cell the least that has come at once.
	overdue, cell time.Duration
	// stalled says that a Read has come in vain for that cell.
	stalled bool
}

// read takes the time since the last Read, and how much of the line this one brought.
// It returns how much later delivery has become, or if negative earlier.
func (m *slipMeter) read(passed, brought time.Duration) (slip time.Duration) {
	m.overdue += passed - brought
	if brought == 0 {
		m.stalled = m.stalled || m.overdue > leastSlip
		if m.stalled {
			slip, m.overdue = m.overdue, 0
		}
		return slip
	}
	m.cell = min(cmp.Or(m.cell, brought), brought)
	late := m.overdue + m.cell
	if m.stalled || late < -leastSlip {
		m.overdue, m.stalled = -m.cell, false
		return late
	}
	m.overdue -= min(late, brought/steering)
	return 0
}
