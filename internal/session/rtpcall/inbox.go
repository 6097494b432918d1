package rtpcall

import (
	"sync"
	"time"

	"github.com/j52/j52/internal/network/media"
)

// inboxOctets and inboxPackets bound what waits for the call's goroutine: some
// seconds of any stream.
const inboxOctets, inboxPackets = 2 << 20, 8192

type arrival struct {
	at   time.Duration
	rtcp bool
	size int
}

// A batch is packets, with their octets end to end.
type batch struct {
	arrivals []arrival
	octets   []byte
}

// An inbox takes packets from the Channel's goroutines to the call's.
type inbox struct {
	now func() time.Duration
	// wake is signalled at each packet.
	wake chan struct{}

	mu       sync.Mutex
	filling  batch
	overruns uint64
	// taken belongs to the call's goroutine.
	taken batch
}

func (in *inbox) put(p media.Packet) {
	at := in.now() - p.Age
	in.mu.Lock()
	b := &in.filling
	if len(b.octets)+len(p.Octets) > inboxOctets || len(b.arrivals) == inboxPackets {
		in.overruns++
	} else {
		b.arrivals, b.octets = append(b.arrivals, arrival{at, p.RTCP, len(p.Octets)}), append(b.octets, p.Octets...)
	}
	in.mu.Unlock()
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

// take returns what has come, which is valid until the next take, and the count of
// all that there has been no room for.
func (in *inbox) take() (batch, uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	select {
	case <-in.wake: // it is for a packet in this batch
	default:
	}
	in.taken, in.filling = in.filling, batch{in.taken.arrivals[:0], in.taken.octets[:0]}
	return in.taken, in.overruns
}
