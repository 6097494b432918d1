package dgram

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// maxRefusals bounds the addresses whose latest refusal a socket remembers.
const maxRefusals = 64

type refusal struct {
	to netip.AddrPort
	at time.Time
}

// refusals is a socket's record of ICMP "port unreachable" reports.
type refusals struct {
	watched atomic.Bool
	mu      sync.Mutex
	latest  [maxRefusals]refusal
}

// noteRefusal replaces the address's entry, or else the oldest.
func (r *refusals) noteRefusal(to netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	place := 0
	for i, old := range &r.latest {
		if old.to == to {
			place = i
			break
		}
		if old.at.Before(r.latest[place].at) {
			place = i
		}
	}
	r.latest[place] = refusal{to, time.Now()}
}

func (r *refusals) Refused(to netip.AddrPort, within time.Duration) bool {
	to = netip.AddrPortFrom(to.Addr().WithZone(""), to.Port())
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, old := range &r.latest {
		if old.to == to {
			return time.Since(old.at) <= within
		}
	}
	return false
}
