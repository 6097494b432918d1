package dgram

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// sendLimit bounds the wait for room in a socket's buffer, which lets a
	// backlog out whole. retryLimit bounds it from then on until a datagram goes,
	// so that a stalled interface does not slow the line's clock.
	sendLimit  = 50 * time.Millisecond
	retryLimit = 500 * time.Microsecond
	// proofTime spans a few ICMP reports, which a host may send only once a second.
	proofTime = 3 * time.Second
)

// A Path sends one real-time stream: a datagram that cannot go soon is a lost
// one. Any goroutine may use it, once Aim has been called.
type Path struct {
	mu       sync.Mutex
	socket   Socket
	to       netip.AddrPort
	write    Writer
	failed   atomic.Bool
	failedAt time.Time // the first of this run of failures
}

// Aim sends from now on from this socket, along this route.
func (p *Path) Aim(s Socket, to Route) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.socket, p.to, p.write = s, to.Remote, s.Writer(to)
}

// Send sends a datagram, or loses it after a short wait for room.
func (p *Path) Send(datagram []byte) {
	if p.Failed() {
		p.send(datagram, retryLimit)
	} else {
		p.send(datagram, sendLimit)
	}
}

// SendNow is Send with no wait at all, for a socket that several calls share.
func (p *Path) SendNow(datagram []byte) { p.send(datagram, 0) }

func (p *Path) send(datagram []byte, patience time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	failed := p.write(datagram, patience) != nil
	if failed && !p.Failed() {
		p.failedAt = time.Now()
	}
	p.failed.Store(failed)
}

// Failed reports whether the latest datagram could not be sent.
func (p *Path) Failed() bool { return p.failed.Load() }

// Closed reports whether the far host has lately, and within the given time, said
// that no program has the port open. The socket must be watching refusals.
func (p *Path) Closed(within time.Duration) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.socket.Refused(p.to, min(within, proofTime))
}

// Broken reports whether the stream is known not to arrive: the far port is
// closed, or for some seconds nothing could be sent.
func (p *Path) Broken() bool {
	if p.Closed(proofTime) {
		return true
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.Failed() && time.Since(p.failedAt) >= proofTime
}
