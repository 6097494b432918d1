package playout

import (
	"cmp"
	"time"

	"github.com/j52/j52/isdn"
)

// A Clock is a Buffer's timing without its store, for a stream that is played
// packet by packet. A place in the stream is a time on the far end's clock.
type Clock struct {
	schedule schedule
	steered  time.Duration
	// told is the offset as Slip last left it, with the steering since.
	told time.Duration
}

// NewClock returns a Clock whose depth is bounded as by Config.Min and Config.Max.
func NewClock(least, most time.Duration) *Clock {
	cfg := Config{Margin: defaultMargin, Min: least, Max: min(max(cmp.Or(most, defaultMax), least), MaxDepth)}
	return &Clock{schedule: schedule{cfg: cfg}}
}

// Observe notes that the packet for a place arrived now.
func (c *Clock) Observe(now, place time.Duration) {
	c.schedule.observe(now-place%isdn.OctetTime, int64(place/isdn.OctetTime))
	if c.schedule.periods == 0 {
		c.told = c.schedule.offset
	}
}

// Turn returns when a place is due.
func (c *Clock) Turn(place time.Duration) time.Duration { return c.schedule.offset + place }

// Place returns the place of a packet that arrives now, as quickly as any has.
func (c *Clock) Place(now time.Duration) time.Duration { return now - c.schedule.base() }

// Steer follows the far end's clock and the jitter. Call it at least every 100 ms.
func (c *Clock) Steer(now time.Duration) {
	elapsed, before := min(now-c.steered, longestTick), c.schedule.offset
	c.steered = now
	if !c.schedule.running {
		return
	}
	c.schedule.steer(elapsed)
	if moved := c.schedule.offset - before; moved.Abs() < maxExcess {
		c.told += moved
	}
}

// SetHold is as Config.Hold.
func (c *Clock) SetHold(d time.Duration) { c.schedule.cfg.Hold = d }

// Grow takes on at once the depth that is called for. That pauses delivery, so it
// is for when the stream is broken anyway.
func (c *Clock) Grow() { c.schedule.grow() }

// Slip returns how much later the turns have become since it was last called,
// other than by steering. It is negative if they have become earlier.
func (c *Clock) Slip() time.Duration {
	slip := c.schedule.offset - c.told
	c.told = c.schedule.offset
	return slip
}

// Max returns the greatest depth.
func (c *Clock) Max() time.Duration { return c.schedule.cfg.Max }

// Stats gives only the Jitter and the Depth.
func (c *Clock) Stats() Stats { return Stats{Jitter: c.schedule.jitter, Depth: c.schedule.depth()} }
