package j52call

import "time"

const (
	// leastSlip is more than a line's own rounding of when it delivers.
	leastSlip = 2 * time.Millisecond
	// A line's steering changes its pace by less than one part in steering.
	steering = 250
	// usualAfter is more repeats of one size than a backlog or a loss brings.
	usualAfter = 8
)

// A slipMeter finds the jumps in the timing of a line that delivers whole cells. A
// Read that is itself late is none: that is for the outputs to allow for.
type slipMeter struct {
	// overdue is how long ago the next cell was expected, and cell what usually comes at once.
	overdue, cell time.Duration
	// last is what came last, and repeats how often it has come again.
	last    time.Duration
	repeats int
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
	m.learnCell(brought)
	late := m.overdue + m.cell
	if m.stalled || late < -leastSlip {
		m.overdue, m.stalled = -m.cell, false
		return late
	}
	m.overdue -= min(late, brought/steering)
	return 0
}

func (m *slipMeter) learnCell(brought time.Duration) {
	m.repeats++
	if brought != m.last {
		m.last, m.repeats = brought, 0
	}
	if m.cell == 0 || m.repeats == usualAfter {
		m.cell = brought
	}
}
