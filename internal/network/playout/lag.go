package playout

import (
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// A stream is not held while its newest packet is within leastLag of its turn.
	leastLag = 50 * time.Millisecond
	// Packets that are late by the same time, within steadyRange, for steadyTime of
	// the stream are on a slower route, and will not catch up.
	steadyRange, steadyTime = 40 * time.Millisecond, 400 * time.Millisecond
)

// A lag is the state of a stream that has fallen further behind than is waited for.
// To play what trickles in would be to stutter, and then to skip. So it is held until
// the stream has caught up, and the listener has one gap.
type lag struct {
	behind, held bool
	// abandoned says that patience has run out, and lost octets flow.
	abandoned bool
	// The packets from this position on have had about this transit time.
	from    int64
	transit time.Duration
}

// lagging reports whether delivery is held for the stream to catch up, and else
// whether it has stopped waiting for anything.
func (b *Buffer) lagging(now time.Duration) (held, abandoned bool) {
	c := &b.clock
	l := &c.stalls.lag
	if !b.cfg.Resends || !l.behind {
		return false, false
	}
	due := c.position(now - leastLag)
	if l.held {
		due = c.position(now)
	}
	if c.stalls.Whole || b.high >= min(due, b.end) {
		*l = lag{}
		return false, false
	}
	turn, _ := b.NextTurn()
	l.held = true
	l.abandoned = l.abandoned || now-turn >= b.cfg.Patience
	return !l.abandoned, l.abandoned
}

// followRoute takes a packet's first sending, and moves the schedule if the stream
// is late to stay.
func (s *schedule) followRoute(now time.Duration, p int64) {
	l := &s.stalls.lag
	transit := now - time.Duration(p)*isdn.OctetTime
	switch {
	case !l.behind || transit < s.offset:
	case l.from == 0 || (transit-l.transit).Abs() > steadyRange:
		l.from, l.transit = p, transit
	case time.Duration(p-l.from)*isdn.OctetTime >= steadyTime:
		s.least, s.lastLeast, s.most, s.sum, s.count = transit, transit, transit, 0, 1
		for i := range s.stalls.leasts {
			s.stalls.leasts[i] = transit
		}
		s.offset = transit + steadyRange
		*l = lag{}
	}
}
