package station

import (
	"time"

	"github.com/j52/j52/internal/session"
)

// This file is what a gateway needs of the stations that are its legs.

// A Standing is the condition of a leg's calls.
type Standing struct {
	// Calls counts those connected, and Cleared those that a dialled end has cleared.
	Calls, Cleared uint64
	// Up says that a call has been answered. Info is then that call's.
	Up   bool
	Info session.Info
	// Carrying says that the call carries the programme now.
	Carrying bool
	// Trouble is why the last call failed or could not be made.
	Trouble string
}

func (s *Station) isSecondLeg() bool { return s.settings.Dials && s.programmes[0].Outbound != nil }

// Standing reports the condition of the calls.
func (s *Station) Standing() (now Standing) {
	s.read(func() {
		now = Standing{Calls: s.calls, Cleared: s.farCleared, Trouble: s.links[0].trouble}
		if c := s.airs[0].holder; c != nil && !c.ringing && !c.cleared {
			now.Up, now.Info, now.Carrying = true, c.info, c.good(s.now)
		}
	})
	return now
}

// Connect has a leg that dials keep a call up, until Clear or until the far end clears it.
func (s *Station) Connect() {
	s.do(func() {
		l := s.links[0]
		l.trouble, l.pause, l.notBefore, s.switches.hungUp = "", 0, time.Time{}, false
	})
}

// Clear ends a leg's call. One that dials then waits for Connect, and one that answers
// for the next caller.
func (s *Station) Clear() {
	s.do(func() {
		s.airs[0].wasOnAir = false
		if s.settings.Dials {
			s.switches.hungUp = true
			s.interrupt()
			return
		}
		for _, c := range s.links[0].calls {
			c.clear()
		}
	})
}

// Ask changes how a leg would like to send, in this call and in those that it dials.
func (s *Station) Ask(choice session.Choice) {
	s.do(func() {
		s.programmes[0].choice = choice
		if l := s.links[0]; s.settings.Dials {
			l.wanted.Shape, l.wanted.Choice, l.changed = choice.Shape, choice, true
		}
		s.applySwitches()
	})
}

// Alarm tells a leg's far end whether this end has a fault.
func (s *Station) Alarm(on bool) {
	s.do(func() {
		s.switches.alarm = on
		s.applySwitches()
	})
}

// guardRelay keeps frames from going round whatever changes a leg's audio.
func (s *Station) guardRelay(p *programme) {
	if p.Outbound != nil {
		on := &s.switches
		p.Outbound.SetAltered(on.muted || on.tone || on.gain != 0 || p.looped || p.Feed.Status().Fallback)
	}
}
