package playout

import (
	"testing"
	"time"
)

func TestShedTakesNoMoreThanIsHeld(t *testing.T) {
	const packet, packetTime = 80, 10 * time.Millisecond
	b := New(Config{Channels: 1, Resends: true, Packet: packet})
	var now time.Duration
	for n := range uint32(300) {
		now += packetTime
		b.Put(now, 0, n*packet, make([]byte, packet))
		if n == 200 {
			b.clock.offset += 20 * packetTime // as an old stall leaves it
		}
		b.Take(now)
	}
	// The next stall has used up most of that.
	now += 15 * packetTime
	b.Take(now)
	if taken := b.Shed(time.Second); taken <= 0 || taken > 5*packetTime {
		t.Errorf("%v was shed", taken)
	}
}
