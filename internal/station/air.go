package station

import "time"

// With a backup line two calls may be up at once, and one of them has the air:
// the input and the outputs. The caller decides, by sending on that one alone.
const (
	// takeOver is how long the main line may fail before the backup is dialled.
	takeOver = time.Second
	// startGrace is the further time that the main line has for its first call.
	startGrace = 4 * time.Second
	// handOver is how long an answerer waits for a silent call before it plays
	// the other.
	handOver = 100 * time.Millisecond
	// linger is how long a call stays up once it has lost the air.
	linger = 3 * handOver
)

// claimAir is called by a call that is ready to send or, at the answering end,
// has good audio, with sound in it or not. It reports whether the call has the air.
func (s *Station) claimAir(c *call, sound bool) bool {
	s.mu.Lock()
	holder, now := s.air, time.Now()
	var take bool
	switch {
	case s.done:
	case holder == nil:
		take = true
	case holder == c:
	case s.caller():
		stable := !c.link.backup && now.Sub(c.unsound) > s.config.BackupHold
		take = c.lostAir.IsZero() && (stable || now.Sub(holder.good) > takeOver)
	default:
		// A call that waits its turn may carry silence, and the main line comes first.
		take = now.Sub(holder.good) > handOver || sound && (!c.link.backup || now.Sub(holder.sounded) > handOver)
	}
	if take {
		s.air, c.lostAir = c, time.Time{}
		if holder != nil {
			holder.lostAir = now
		}
	}
	has := s.air == c
	if has {
		if c.good = now; sound {
			c.sounded = now
		}
	}
	s.mu.Unlock()

	if take {
		c.onAir.Store(true)
		if holder != nil {
			holder.onAir.Store(false)
		}
		for _, g := range c.legs {
			g.tap.Take()
			if holder != nil {
				g.strand.bus.Cut()
			}
		}
		if c.link.backup {
			s.config.Log.Warn("the backup line has taken over")
		} else if holder != nil {
			s.config.Log.Info("back on the main line")
		}
	}
	return has
}

// spare reports whether a caller should clear a call that the other line has
// made needless. It needs the Station's lock.
func (s *Station) spare(c *call, now time.Time) bool {
	if !s.caller() || s.air == c || s.air == nil {
		return false
	}
	if !c.lostAir.IsZero() {
		return now.Sub(c.lostAir) > linger
	}
	return c.link.backup && now.Sub(s.air.unsound) > s.config.BackupHold
}
