package drift

import "time"

const (
	// guard is the margin kept beyond all lateness seen, in seconds.
	guard = 0.005
	// The lateness allowed for at first, and at most.
	firstLateness = 0.012
	maxLateness   = 0.200
	// An underrun later than maxJitter is a stall, which is allowed for only
	// as far as another matched it within repeat.
	maxJitter = 0.060
	repeat    = 30 * time.Second

	// The first guess is held for firstHold, and lateness that was seen for
	// minHold. That doubles, up to maxHold, each time letting go ends in an underrun.
	firstHold = 20 * time.Second
	minHold   = 2 * time.Minute
	maxHold   = 4 * time.Hour
	// Lateness is then forgotten with time constant release, in seconds, at
	// between minRelease and maxRelease seconds a second.
	release                = 100
	minRelease, maxRelease = 200e-6, 750e-6
)

// An allowance decides the least safe margin from how late audio has been.
type allowance struct {
	lateness      float64 // seconds
	hold, heldFor time.Duration
	// learnt is the lateness of the last underrun that was allowed for.
	learnt float64
	// stall is the lateness of the last stall, for stallFor longer.
	stall    float64
	stallFor time.Duration
}

func newAllowance() allowance {
	return allowance{lateness: firstLateness, hold: minHold, heldFor: firstHold}
}

func (a *allowance) target() float64 { return guard + 1.25*a.lateness }

// observe takes the worst lateness of one window.
func (a *allowance) observe(lateness float64) {
	const dt = time.Duration(window * float64(time.Second))
	a.stallFor = max(0, a.stallFor-dt)
	switch {
	case lateness >= 0.8*a.lateness:
		a.lateness, a.heldFor = min(maxLateness, max(a.lateness, lateness)), a.hold
	case a.heldFor > 0:
		a.heldFor -= dt
	default:
		a.lateness = max(0, a.lateness-window*max(minRelease, min(maxRelease, a.lateness/release)))
	}
}

// underrun takes the lateness of audio that came too late.
func (a *allowance) underrun(lateness float64) {
	if lateness > maxLateness {
		return
	}
	if lateness > maxJitter {
		last, repeated := a.stall, a.stallFor > 0
		a.stall, a.stallFor = lateness, repeat
		if !repeated {
			return
		}
		lateness = min(lateness, last)
	}
	if a.lateness < a.learnt {
		a.hold = min(maxHold, 2*a.hold)
	}
	a.lateness, a.heldFor, a.learnt = max(a.lateness, lateness), a.hold, lateness
}
