package drift

import "time"

const (
	// guard is the margin kept beyond all lateness seen, in seconds.
	guard = 0.005
	// The lateness allowed for at first, and at most.
	firstLateness = 0.012
	maxLateness   = 0.200
	// An underrun later than maxJitter is a stall, which is allowed for only
	// if it comes within repeat of another.
	maxJitter = 0.060
	repeat    = 30 * time.Second

	// The first guess is held for firstHold, and lateness that was seen for
	// minHold, which doubles with each underrun up to maxHold.
	firstHold = 20 * time.Second
	minHold   = 2 * time.Minute
	maxHold   = 4 * time.Hour
	// release is how fast lateness is then forgotten: 1 ms in 5 s.
	release = 200e-6
)

// An allowance decides the least safe margin from how late audio has been.
type allowance struct {
	lateness           float64 // seconds
	hold               time.Duration
	heldFor, sinceLast time.Duration // until release; since the last underrun
}

func newAllowance() allowance {
	return allowance{lateness: firstLateness, hold: minHold, heldFor: firstHold, sinceLast: repeat}
}

func (a *allowance) target() float64 { return guard + 1.25*a.lateness }

// observe takes the worst lateness of one window.
func (a *allowance) observe(lateness float64) {
	const dt = time.Duration(window * float64(time.Second))
	a.sinceLast = min(repeat, a.sinceLast+dt)
	switch {
	case lateness >= 0.8*a.lateness:
		a.lateness, a.heldFor = min(maxLateness, max(a.lateness, lateness)), a.hold
	case a.heldFor > 0:
		a.heldFor -= dt
	default:
		a.lateness = max(0, a.lateness-release*window)
	}
}

// underrun takes the lateness of audio that came too late.
func (a *allowance) underrun(lateness float64) {
	if lateness <= maxJitter || lateness <= maxLateness && a.sinceLast < repeat {
		a.hold = min(maxHold, 2*a.hold)
		a.lateness, a.heldFor = max(a.lateness, lateness), a.hold
	}
	a.sinceLast = 0
}
