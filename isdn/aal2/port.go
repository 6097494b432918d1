package aal2

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
)

// resolve finds the address in the line's name. With no host it is every
// interface.
func (c *config) resolve(ctx context.Context) (netip.AddrPort, error) {
	if c.host == "" {
		return netip.AddrPortFrom(netip.IPv4Unspecified(), c.port), nil
	}
	addr, err := c.network.Lookup(ctx, c.host)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("aal2: %w", err)
	}
	return netip.AddrPortFrom(addr, c.port), nil
}

// A caller sends first. Each of its lines has a socket of its own.
type caller struct {
	cfg    *config
	closed atomic.Bool
}

// Connect returns at once: a permanent connection has no one to ask.
func (c *caller) Connect(ctx context.Context) (isdn.Line, error) {
	if c.closed.Load() {
		return nil, net.ErrClosed
	}
	peer, err := c.cfg.resolve(ctx)
	if err != nil {
		return nil, err
	}
	s, err := c.bind(peer)
	if err != nil {
		return nil, fmt.Errorf("aal2: %w", err)
	}
	dgram.Mark(s, c.cfg.dscp, c.cfg.log)
	l := newLine(c.cfg, c.cfg.layout(), s, dgram.Route{Remote: peer})
	var reader sync.WaitGroup
	reader.Go(func() {
		dgram.Pump(s, maxDatagram, func(from dgram.Arrival, datagram []byte) {
			if from.Remote == peer {
				l.receive(datagram)
			}
		})
	})
	l.release = func() {
		s.Close()
		reader.Wait()
	}
	return l, nil
}

// bind opens a socket on the one local address that reaches the far end.
func (c *caller) bind(peer netip.AddrPort) (dgram.Socket, error) {
	if c.cfg.local.IsValid() {
		return c.cfg.network.Bind(dgram.BothVersions(c.cfg.local))
	}
	local, err := c.cfg.network.Source(peer)
	if err != nil {
		return nil, err
	}
	return c.cfg.network.Bind(netip.AddrPortFrom(local, 0))
}

func (c *caller) Close() error {
	c.closed.Store(true)
	return nil
}

const (
	// afterglow is how long the stragglers of a line that the far end closed are
	// kept from starting another.
	afterglow = 200 * time.Millisecond
	// noteEvery spaces the log's lines about senders that are not heard.
	noteEvery = 10 * time.Second
)

// A listener carries one far end at a time: the first admitted one that it hears.
type listener struct {
	cfg    *config
	socket dgram.Socket
	policy admit.Policy
	done   chan struct{} // closed when the socket's reader has ended

	mu       sync.Mutex
	waiting  chan *line // not nil while Connect waits
	scout    scout
	line     *line
	gone     netip.AddrPort
	goneAt   time.Time
	lastNote time.Time
}

func newListener(cfg *config, s dgram.Socket, policy admit.Policy) *listener {
	p := &listener{cfg: cfg, socket: s, policy: policy, done: make(chan struct{})}
	go func() {
		defer close(p.done)
		dgram.Pump(s, maxDatagram, p.receive)
	}()
	return p
}

func (p *listener) Connect(ctx context.Context) (isdn.Line, error) {
	found := make(chan *line, 1)
	p.mu.Lock()
	p.waiting, p.scout = found, scout{}
	p.mu.Unlock()
	err := net.ErrClosed
	select {
	case l := <-found:
		return l, nil
	case <-ctx.Done():
		err = ctx.Err()
	case <-p.done:
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = nil
	if len(found) > 0 {
		return <-found, nil
	}
	return nil, err
}

// Addr returns the address listened on, with the port that was chosen for port 0.
func (p *listener) Addr() netip.AddrPort { return p.socket.Addr() }

func (p *listener) Close() error {
	err := p.socket.Close()
	<-p.done
	return err
}

func (p *listener) receive(arrival dgram.Arrival, datagram []byte) {
	from := arrival.Remote
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.line != nil && from == p.line.peer:
		p.line.receive(datagram)
	case !p.policy.Admits(from.Addr()):
		p.note("aal2: ignoring a sender that is not allowed", from)
	case p.line != nil:
		if from.Addr() != p.line.peer.Addr() || !p.line.giveWay() {
			p.note("aal2: ignoring a second sender", from)
		}
	case p.waiting != nil && (from != p.gone || time.Since(p.goneAt) > afterglow):
		y, ours := p.scout.look(p.cfg, from, datagram)
		if !ours {
			p.note("aal2: ignoring a sender that has nothing on our VPI, VCI and CID", from)
		}
		if y.channels > 0 {
			p.answer(arrival.Route, y, datagram)
		}
	}
}

func (p *listener) answer(route dgram.Route, y layout, first []byte) {
	from := route.Remote
	l := newLine(p.cfg, y, p.socket, route)
	l.stranger = len(p.policy.Allow) == 0 && !from.Addr().IsLoopback()
	l.release = func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.line = nil
		if l.farClosed {
			p.gone, p.goneAt = from, time.Now()
		}
	}
	l.receive(first)
	p.waiting <- l
	p.line, p.waiting = l, nil
}

func (p *listener) note(what string, from netip.AddrPort) {
	if p.lastNote.IsZero() || time.Since(p.lastNote) >= noteEvery {
		p.lastNote = time.Now()
		p.cfg.log.Warn(what, "from", from)
	}
}
