package transport

import (
	"testing"
	"time"
)

// What a stalled path has held arrives all at once, at no end of a rate.
func TestBurstAfterAStallDrawsNoFloodOfPadding(t *testing.T) {
	const need, octets = 164000, 600
	f := flow{limit: leastLimit, wanted: need, heldAt: never}
	f.probe.nextAt = 2 * time.Second
	var now time.Duration
	var sent uint64
	for now < 2*time.Second {
		now, sent = now+reportTime, sent+octets
		arrived := now
		if now > time.Second {
			arrived = 2040 * time.Millisecond
		}
		s := sighting{departure: departure{now, sent}, datagrams: 1, arrivedAt: uint16(arrived / clockUnit)}
		f.observe(now, s, sent, need, false)
	}
	if padding := f.padding(now+probeTime, sent); padding == 0 || padding > 2*need/8*4/10 {
		t.Errorf("%d octets of padding in %v", padding, probeTime)
	}
}
