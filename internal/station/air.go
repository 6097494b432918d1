package station

import (
	"slices"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
)

const (
	// headStart is how long a backup call that is ready first waits for a main call
	// that is still coming up.
	headStart = time.Second
	// silentLimit is how long the call on air may be silent while the other has
	// sound. Two lines with the same programme differ by less than this.
	silentLimit = time.Second
	// dataGuard is how long data waits after a move, so that it cannot overtake
	// what is still on the other line.
	dataGuard = 500 * time.Millisecond
	// linger is how long a backup call stays up once it has handed back.
	linger = 500 * time.Millisecond
)

// An air is the place of one call: a programme, or all those of a circuit. With a
// backup line two calls may be up for it, and both carry the audio. The holder
// is the one that paces the input, has the data and is played. Each end chooses
// its holder for itself.
type air struct {
	programmes []*programme
	// calls has at most one for each link.
	calls  []*call
	holder *call
	// moved is when the air last went from one call to another.
	moved time.Time
	// base is the holder's counts when it took the air: the line's, then each stream's.
	base []session.Counts
	// mainGood is when the main line last carried the programme.
	mainGood time.Time
	// wasOnAir says that, if the programme stops now, nobody asked for that.
	wasOnAir bool
}

func (a *air) callOn(l *link) *call {
	for _, c := range a.calls {
		if c.link == l {
			return c
		}
	}
	return nil
}

// hear notes that a call has brought sound for some time.
func (a *air) hear(c *call, now time.Time, length time.Duration) {
	c.sounded = now
	switch {
	case c == a.holder:
		for _, other := range a.calls {
			other.alone = 0
		}
	case now.Sub(a.holder.sounded) < gapLimit:
		c.together += length
	default:
		c.alone += length
	}
}

// review moves the air if another call should have it, and clears a backup call
// that is no longer needed.
func (s *Station) review(a *air) {
	for _, c := range a.calls {
		if c != a.holder && s.takesAir(c) {
			s.move(a, c)
		}
	}
	for _, c := range a.calls {
		c.runner.drawsData.Store(c == a.holder && s.now.Sub(a.moved) >= dataGuard)
		if !c.link.backup && (c.good(s.now) || !a.wasOnAir && c.mayBeFilling(s.now) && s.now.After(a.mainGood)) {
			a.mainGood = s.now
		}
		if c != a.holder && c.link.backup && s.backupIsSpare(a) {
			c.clear()
		}
	}
	if a.holder != nil && a.holder.good(s.now) {
		a.wasOnAir = true
	}
}

// takesAir reports whether a call that is standing by should have the air.
func (s *Station) takesAir(c *call) bool {
	holder, main := c.air.holder, !c.link.backup
	switch {
	case holder == nil:
		return true
	case main && !holder.hasBeenGood && s.now.Equal(c.began):
		// Both are starting, and the main line comes first.
		return true
	case !c.good(s.now):
		return false
	case !holder.good(s.now):
		return main || holder.hasBeenGood || s.now.Sub(c.goodSince) >= headStart
	case c.alone >= silentLimit:
		return true
	case !main:
		return false
	case c.alone > gapLimit && c.together < silentLimit:
		// A sender that carries the programme on one line at a time has handed back.
		return true
	}
	// Such a sender proves the main line with silence, which must not be played.
	lacksSound := !s.settings.Sends && s.now.Sub(c.sounded) > gapLimit && s.now.Sub(holder.sounded) < silentLimit
	return !lacksSound && s.now.Sub(c.faulted) >= s.settings.BackupHold
}

func (s *Station) backupIsSpare(a *air) bool {
	return s.settings.Dials && !s.settings.HoldBackup && a.holder.good(s.now) &&
		s.now.Sub(a.holder.faulted) >= s.settings.BackupHold && s.now.Sub(a.moved) >= linger
}

// move gives the air to a call, or with nil to none.
func (s *Station) move(a *air, to *call) {
	from := a.holder
	if from != nil {
		from.runner.onAir.Store(false)
		from.runner.drawsData.Store(false)
		line, streams := a.counts()
		s.lineCounts.Add(line)
		for i, p := range a.programmes {
			p.counts.Add(streams[i])
		}
	}
	a.holder = to
	for _, p := range a.programmes {
		if to == nil {
			p.logged = control.Idle
			p.Bus.EndCall()
		} else if from != nil {
			p.Bus.Cut()
		}
	}
	if to == nil {
		return
	}
	a.base = append(a.base[:0], to.latest.status.Counts)
	for _, stream := range to.latest.status.Streams {
		a.base = append(a.base, stream.Counts)
	}
	to.alone = 0
	to.runner.takeAir()
	if from != nil && from.hasBeenGood {
		a.moved = s.now
	}
}

// counts returns what the holder has counted while it has had the air. What
// befalls a call that stands by is not heard, and so is not counted.
func (a *air) counts() (line session.Counts, streams []session.Counts) {
	streams = make([]session.Counts, len(a.programmes))
	if a.holder == nil {
		return line, streams
	}
	status := &a.holder.latest.status
	for i, stream := range status.Streams {
		streams[i] = stream.Counts.Since(a.base[i+1])
	}
	return status.Counts.Since(a.base[0]), streams
}

// leave takes a call that has ended off its air. orderly says that the caller
// has hung up.
func (s *Station) leave(c *call, orderly bool) {
	a := c.air
	a.calls = slices.DeleteFunc(a.calls, func(other *call) bool { return other == c })
	switch {
	case a.holder != c:
	case len(a.calls) > 0:
		s.move(a, a.calls[0])
	default:
		s.move(a, nil)
		a.wasOnAir = a.wasOnAir && !orderly && !c.cleared
	}
}
