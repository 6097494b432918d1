package dgram

import (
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
)

// A Path sends one real-time stream: a datagram that cannot go soon is a lost
// one. Any goroutine may use it, once Aim has been called.
type Path struct {
	mu     sync.Mutex
	write  Writer
	failed atomic.Bool
}

// Aim sends from now on from this socket, along this route.
func (p *Path) Aim(s Socket, to Route) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.write = s.Writer(to)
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
	p.failed.Store(p.write(datagram, patience) != nil)
}

// Failed reports whether the latest datagram could not be sent.
func (p *Path) Failed() bool { return p.failed.Load() }
