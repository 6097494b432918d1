package drift

import "math"

// Times in this file are in seconds, and speeds are fractions: 1e-6 is 1 ppm.
const (
	// window is how long margins are gathered for each step of the servo.
	window = 0.25

	// What the Kalman filter assumes, as standard deviations.
	firstDrift  = 1000e-6 // the difference between two unknown clocks
	firstMargin = 0.010   // the margin's error after a start or a cut
	driftWander = 0.2e-6  // the change in that difference, in a second
	leastNoise  = 200e-6  // the error of one window's mean

	// maxDrift bounds the estimate of the clocks' difference.
	maxDrift = 3200e-6
	// An error in the margin is taken out with time constant settle, by a
	// change of speed of at most maxPull (1.7 cents).
	settle  = 4.0
	maxPull = 1000e-6
	// glide is the time constant of every change of speed.
	glide = 0.5
	// maxExcess is the most spare delay that is steered away. More is cut out.
	maxExcess = 0.020
)

// A servo chooses the speed that holds the margin at a target. A Kalman filter
// estimates the margin and the clocks' difference: it locks within seconds,
// and then averages for the longer the more jitter there is.
type servo struct {
	// steady says that both clocks are crystals. Otherwise one may be a packet
	// line, which changes its pace by up to 2000 ppm as its jitter buffer adapts.
	steady bool

	margin, drift       float64
	varM, covMD, varD   float64
	speed, wanted       float64 // less 1
	elapsed, corrected  float64 // since the last step: time, and margin taken out
	n, sum, squares, lo float64 // the margins of this window
	scatter             float64 // the variance of a window's mean
	residue, bias       float64 // the last window's error, and the recent mean error
	lastLo              float64
}

// restart says that the margin has jumped to about this value.
func (s *servo) restart(margin float64) {
	*s = servo{steady: s.steady, margin: margin, drift: s.drift, varM: firstMargin * firstMargin, varD: s.varD, scatter: s.scatter, speed: s.speed, wanted: s.drift}
}

// shift says that the margin has jumped by exactly so much.
func (s *servo) shift(by float64) {
	s.squares += by * (2*s.sum + s.n*by)
	s.sum += s.n * by
	s.margin, s.lo, s.lastLo = s.margin+by, s.lo+by, s.lastLo+by
}

// forget says that either clock may be another one.
func (s *servo) forget() { s.varD = firstDrift * firstDrift }

// advance accounts for dt of reading.
func (s *servo) advance(dt float64) {
	s.elapsed += dt
	s.corrected += s.speed * dt
	s.speed += (s.wanted - s.speed) * min(1, dt/glide)
}

// observe takes one margin, and reports whether it completes a window.
func (s *servo) observe(margin float64) bool {
	if s.n == 0 || margin < s.lo {
		s.lo = margin
	}
	s.n, s.sum, s.squares = s.n+1, s.sum+margin, s.squares+margin*margin
	return s.elapsed >= window
}

// step ends a window. It returns how far the worst margin fell below the
// usual one, and the least margin of this window and the last.
func (s *servo) step() (lateness, least float64) {
	dt := s.elapsed
	s.margin += s.drift*dt - s.corrected
	s.varM += dt * (2*s.covMD + dt*s.varD)
	s.covMD += dt * s.varD
	s.varD += dt * driftWander * driftWander

	mean := s.sum / s.n
	predicted, surprise := s.margin, mean-s.margin
	noise := max(s.scatter, (s.squares/s.n-mean*mean)/s.n) + leastNoise*leastNoise
	change := surprise - s.residue
	s.bias += (surprise - s.bias) / 3
	switch {
	case math.Abs(change) > maxDrift*dt && change*change > 9*(s.varM+noise):
		// A jump is too quick for clocks: samples were lost, or the route changed.
		s.varM, s.bias = s.varM+100*surprise*surprise, 0
	case s.bias*s.bias > 3*(s.varM+noise):
		// The errors lean one way, so the drift has changed.
		s.varM, s.bias = s.varM+4*surprise*surprise, 0
		s.varD = min(4*s.varD, firstDrift*firstDrift)
		if !s.steady {
			s.forget()
		}
	}
	gainM, gainD := s.varM/(s.varM+noise), s.covMD/(s.varM+noise)
	s.margin += gainM * surprise
	s.drift = limit(s.drift+gainD*surprise, maxDrift)
	s.varD -= gainD * s.covMD
	s.covMD *= 1 - gainM
	s.varM *= 1 - gainM

	// Noise is judged from one window to the next, which a slope does not affect.
	s.scatter += (min(change*change/2, 4*noise) - s.scatter) / 16
	s.residue = mean - s.margin

	lateness, least = min(predicted, s.margin)-s.lo, min(s.lo, s.lastLo)
	s.lastLo = s.lo
	s.elapsed, s.corrected, s.n, s.sum, s.squares = 0, 0, 0, 0, 0
	return lateness, least
}

// aim sets the speed that leads to target.
func (s *servo) aim(target float64) {
	s.wanted = s.drift + limit((s.margin-target)/settle, maxPull)
}

func limit(x, bound float64) float64 { return max(-bound, min(bound, x)) }
