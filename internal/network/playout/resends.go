package playout

import (
	"cmp"
	"slices"
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// The default reach on one path, and on several, which seldom stall together.
	oneReach, severalReach = 205 * time.Millisecond, 125 * time.Millisecond
	// A call starts with a cushion of cushionTrips round trips, since growing later
	// costs a gap. It goes after probation periods. A path within lanTrip needs none.
	cushionTrips = 5
	probation    = 20
	lanTrip      = 5 * time.Millisecond
	// One stall is allowed for during recent periods, and two during memory. A
	// shorter one than leastStall is taken for this machine's own.
	recent, memory = 15, 64
	leastStall     = 20 * time.Millisecond
	// A queue on the path is not taken for its own delay until it has stood for baseMemory periods.
	baseMemory = 8
)

// A Network is what a stream whose lost packets are sent again knows of its paths.
type Network struct {
	// Paths counts those that work. RoundTrip is the least.
	Paths     int
	RoundTrip time.Duration
	// Repair is how late the usual loss is made good.
	Repair time.Duration
	// Sluggish says that packets may be seconds late because of the network, and not
	// because the far end's clock has stopped for a while.
	Sluggish bool
	// Whole says that every packet will come, however late.
	Whole bool
}

// stalls is what a schedule needs for such a stream. A late packet is waited for,
// and the buffer stays that much deeper for as long as it may happen again.
type stalls struct {
	Network
	limit time.Duration // the user's, or 0
	// lates holds how late each period's latest packet was, newest first.
	lates  [memory]time.Duration
	second time.Duration // the second highest of those that have ended
	paused bool
	lag    lag
	// leasts holds the least transit of the latest periods, newest first.
	leasts [baseMemory]time.Duration
}

func (s *stalls) reach() time.Duration {
	if s.Paths > 1 {
		return cmp.Or(s.limit, severalReach)
	}
	return cmp.Or(s.limit, oneReach)
}

func (s *stalls) note(late time.Duration) {
	if late >= leastStall {
		s.lates[0] = max(s.lates[0], late)
	}
}

// endPeriod takes the least transit of the latest of some periods, and returns that of all it remembers.
func (s *stalls) endPeriod(periods int, least time.Duration) time.Duration {
	copy(s.leasts[1:], s.leasts[:])
	s.leasts[0] = least
	copy(s.lates[1:], s.lates[:])
	s.lates[0], s.second = 0, 0
	var first time.Duration
	for _, late := range s.lates {
		first, s.second = max(first, late), max(s.second, min(first, late))
	}
	return slices.Min(s.leasts[:min(periods, baseMemory)])
}

// need is the depth that the stalls call for, some periods into the stream.
func (s *stalls) need(periods int, margin time.Duration) time.Duration {
	need := max(s.Repair+margin, 2*s.second)
	for _, late := range s.lates[:recent] {
		need = max(need, late*3/2)
	}
	if periods < probation && s.RoundTrip >= lanTrip {
		need = max(need, cushionTrips*s.RoundTrip)
	}
	return min(need, s.reach())
}

// Follow tells the Buffer of its network. Call it before each Take, if Config.Resends.
func (b *Buffer) Follow(n Network) {
	b.clock.stalls.Network = n
	if b.clock.running && b.clock.periods == 0 && !n.Whole {
		b.clock.offset = b.clock.target()
	}
}

// Reach returns how late a packet may be and still be waited for.
func (b *Buffer) Reach() time.Duration {
	return max(b.clock.stalls.reach(), b.clock.depth(), b.cfg.Min)
}

// Capacity returns how far beyond Next a whole stream may be Put.
func (b *Buffer) Capacity() time.Duration { return time.Duration(b.ring) * isdn.OctetTime }

// Next returns the first position that has not been delivered.
func (b *Buffer) Next() uint32 { return b.origin + uint32(b.next) }

// NextTurn returns when that position is due, or false before the first packet.
func (b *Buffer) NextTurn() (time.Duration, bool) {
	return b.clock.offset + time.Duration(b.next)*isdn.OctetTime, b.clock.running
}

// Shed takes up to the given time off a needless depth, and returns what it took.
func (b *Buffer) Shed(most time.Duration) time.Duration {
	c := &b.clock
	if !c.running || c.stalls.paused {
		return 0
	}
	// What has not come cannot be played early.
	held := time.Duration(b.newest-b.next)*isdn.OctetTime - b.cfg.Margin
	taken := max(min(most, c.offset-c.target(), held), 0)
	c.offset -= taken
	return taken
}

// awaits reports whether the missing position next may yet be sent again in time.
// If so the stream waits for it, and is that much deeper from then on.
func (b *Buffer) awaits(now time.Duration) bool {
	c := &b.clock
	if !c.running {
		return c.stalls.Whole
	}
	transit := now - time.Duration(b.next)*isdn.OctetTime
	reach := b.Reach()
	c.stalls.paused = true
	if c.stalls.Whole {
		c.offset = transit
		return true
	}
	c.offset = max(c.offset, min(transit, c.base()+reach))
	if transit-c.base() < reach {
		return true
	}
	c.stalls.note(reach)
	c.stalls.lag.behind = true
	return false
}

// resume takes the first packet for position p, which may end a pause.
func (b *Buffer) resume(now time.Duration, p int64) {
	c := &b.clock
	if c.periods > 0 {
		c.stalls.note(now - time.Duration(p)*isdn.OctetTime - c.base())
	}
	if c.stalls.paused && p <= b.next {
		c.grow()
	}
}
