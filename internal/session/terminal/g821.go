package terminal

// unavailableAfter is the number of severely errored seconds in a row that
// begin unavailable time, and of other seconds that end it (G.821).
const unavailableAfter = 10

// A meter keeps G.821 figures. A second is counted only once its availability
// is known, so that no total ever falls: a monitor would take that for a restart.
type meter struct {
	total       G821
	unavailable bool
	// run is the latest seconds, which argue for a change of availability.
	run G821
}

// add takes one second.
func (m *meter) add(errored, severe bool) {
	m.total.Seconds++
	m.run.Seconds++
	if errored || severe {
		m.run.Errored++
	}
	if severe {
		m.run.SeverelyErrored++
	}
	if severe == m.unavailable || m.run.Seconds == unavailableAfter {
		m.unavailable = severe
		m.settle()
	}
}

// settle counts the run as things stand.
func (m *meter) settle() {
	if m.unavailable {
		m.total.Unavailable += m.run.Seconds
	} else {
		m.total.Errored += m.run.Errored
		m.total.SeverelyErrored += m.run.SeverelyErrored
	}
	m.run = G821{}
}
