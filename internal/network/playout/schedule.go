package playout

import (
	"slices"
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// Transit times are summed up once a period, and history periods are kept.
	period  = time.Second
	history = 32
	// spikes is the periods in history whose worst delay is put down to accident.
	// One stall can touch two.
	spikes = 2
	// The pace departs from this end's clock by the depth's error over
	// steerTime, and by at most one part in maxSlew: 2000 ppm, or 3.5 cents.
	steerTime = 2 * time.Second
	maxSlew   = 500
	// maxExcess is the most needless depth that is worked off gently.
	maxExcess = 100 * time.Millisecond
)

// A schedule decides when each position has its turn. Its unit is transit time:
// a packet's arrival on this end's clock, less its position on the far end's.
// Drift between the clocks shows as a slow change in the quickest transit.
type schedule struct {
	cfg     Config
	running bool
	offset  time.Duration // the transit time that arrives just at its turn

	// The period under way.
	began            time.Duration
	least, most, sum time.Duration
	count            int64

	periods       int
	lastLeast     time.Duration
	means, peaks  [history]time.Duration // above each period's least, newest first
	usual, worst  time.Duration
	jitter, prior time.Duration
	stalls        stalls // if cfg.Resends
}

// position returns the first position whose turn has not come.
func (s *schedule) position(now time.Duration) int64 {
	return int64((now - s.offset) / isdn.OctetTime)
}

func (s *schedule) base() time.Duration { return min(s.least, s.lastLeast) }

func (s *schedule) depth() time.Duration { return max(s.offset-s.base(), 0) }

// target is the offset to aim for. A repair must beat the usual delay, but only
// the packets themselves need beat the worst: both at once are rare.
func (s *schedule) target() time.Duration {
	need := max(s.usual+s.cfg.Hold, s.worst) + s.cfg.Margin
	if s.cfg.Resends {
		need = max(need, s.stalls.need(s.periods, s.cfg.Margin))
	}
	return s.base() + min(max(need, s.cfg.Min), s.cfg.Max)
}

// observe notes that position p arrived now.
func (s *schedule) observe(now time.Duration, p int64) {
	transit := now - time.Duration(p)*isdn.OctetTime
	if !s.running {
		s.running, s.prior, s.lastLeast = true, transit, transit
	} else if now-s.began >= period {
		s.endPeriod()
	}
	s.jitter += ((transit - s.prior).Abs() - s.jitter) / 16 // RFC 3550 6.4.1
	s.prior = transit

	if s.count == 0 {
		s.began, s.least, s.most, s.sum = now, transit, transit, 0
	}
	if transit < s.least {
		s.sum += (s.least - transit) * time.Duration(s.count)
		s.least = transit
	}
	s.most = max(s.most, transit)
	s.sum += transit - s.least
	s.count++

	if s.periods == 0 { // nobody is listening yet, so go straight there
		s.usual = 2 * s.mean()
		s.offset = s.target()
	}
}

// mean returns this period's mean transit above its least. The first period has
// no others to outvote a stall in it, so it is held to what the interarrival
// jitter implies, which soon forgets one.
func (s *schedule) mean() time.Duration {
	mean := s.sum / time.Duration(s.count)
	if s.periods == 0 {
		return min(mean, 2*s.jitter)
	}
	return mean
}

func (s *schedule) endPeriod() {
	copy(s.means[1:], s.means[:])
	copy(s.peaks[1:], s.peaks[:])
	s.means[0], s.peaks[0] = s.mean(), s.most-s.least
	if s.peaks[0] > s.cfg.Max { // no depth on offer would have helped
		s.peaks[0] = 0
	}
	s.periods = min(s.periods+1, history)
	s.lastLeast, s.count = s.least, 0
	if least := s.stalls.endPeriod(s.periods, s.least); s.cfg.Resends && !s.stalls.Whole {
		s.lastLeast = least
	}

	means, peaks := s.means, s.peaks
	latest := means[:min(s.periods, 2*spikes+1)]
	slices.Sort(latest)
	s.usual = 2 * latest[(len(latest)-1)/2]
	slices.Sort(peaks[:])
	s.worst = peaks[history-1-spikes]
}

// steer moves the offset toward its target, by an amount that is not heard.
func (s *schedule) steer(elapsed time.Duration) {
	miss := s.target() - s.offset
	if s.tooDeep(-miss) {
		s.offset += miss
		return
	}
	miss = min(max(miss, -steerTime/maxSlew), steerTime/maxSlew)
	s.offset += miss * elapsed / steerTime
}

// tooDeep reports whether an excess is worth a jump. Where stalls are waited for,
// the depth that they leave is kept for a pause in the programme.
func (s *schedule) tooDeep(excess time.Duration) bool {
	if s.cfg.Resends {
		return !s.stalls.Whole && s.depth() > s.cfg.Max+maxExcess
	}
	return excess > maxExcess
}

// grow raises the offset to its target at once. That pauses delivery, so it is
// for when the stream is broken anyway.
func (s *schedule) grow() { s.offset = max(s.offset, s.target()) }
