package aal2

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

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
