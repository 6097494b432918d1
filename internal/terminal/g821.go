package terminal

// unavailableAfter is the number of severely errored seconds in a row that
// begin unavailable time, and of other seconds that end it (G.821).
const unavailableAfter = 10

// A meter keeps G.821 figures.
type meter struct {
	total       G821
	unavailable bool
	// run is the latest seconds, which argue for a change of availability. They
	// are already in total, as things stand.
	run G821
}

// add takes one second.
func (m *meter) add(errored, severe bool) {
	var s G821
	if errored || severe {
		s.Errored = 1
	}
	if severe {
		s.SeverelyErrored = 1
	}
	m.total.Seconds++
	if m.unavailable {
		m.total.Unavailable++
	} else {
		m.total.Errored += s.Errored
		m.total.SeverelyErrored += s.SeverelyErrored
	}
	if severe == m.unavailable {
		m.run = G821{}
		return
	}
	m.run.Errored += s.Errored
	if m.run.Seconds++; m.run.Seconds < unavailableAfter {
		return
	}
	if m.unavailable {
		m.total.Unavailable -= unavailableAfter
		m.total.Errored += m.run.Errored
	} else {
		m.total.Unavailable += unavailableAfter
		m.total.Errored -= unavailableAfter
		m.total.SeverelyErrored -= unavailableAfter
	}
	m.unavailable, m.run = !m.unavailable, G821{}
}
