// Package dgramtest is a UDP network in memory, for tests on a simulated clock.
package dgramtest

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/dgram"
)

// A Datagram is one in flight.
type Datagram struct {
	From, To netip.AddrPort
	Data     []byte
	Delay    time.Duration
}

// A Net joins sockets. The zero value is ready.
type Net struct {
	mu      sync.Mutex
	sockets map[netip.AddrPort]*Socket
	path    func(*Datagram)
	ports   uint16
}

// SetPath shows each datagram to path, one at a time. It may change anything,
// and loses the datagram by making Data nil.
func (n *Net) SetPath(path func(*Datagram)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.path = path
}

// Route says that every address is reached from itself, as on loopback.
func (n *Net) Route(to netip.AddrPort) (netip.Addr, error) { return to.Addr(), nil }

// Bind returns a *Socket.
func (n *Net) Bind(a netip.AddrPort) (dgram.Socket, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if a.Port() == 0 {
		n.ports++
		a = netip.AddrPortFrom(a.Addr(), 40000+n.ports)
	}
	if n.sockets[a] != nil {
		return nil, errors.New("address already in use")
	}
	if n.sockets == nil {
		n.sockets = map[netip.AddrPort]*Socket{}
	}
	n.sockets[a] = &Socket{In: make(chan Datagram, 4096), net: n, addr: a, closed: make(chan struct{})}
	return n.sockets[a], nil
}

// Open counts the sockets that have not been closed.
func (n *Net) Open() int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.sockets)
}

// A Socket is a dgram.Socket.
type Socket struct {
	// In holds what has arrived and not been read.
	In     chan Datagram
	net    *Net
	addr   netip.AddrPort
	closed chan struct{}
}

// ReadFromUDPAddrPort waits for a datagram.
func (s *Socket) ReadFromUDPAddrPort(p []byte) (int, netip.AddrPort, error) {
	select {
	case d := <-s.In:
		return copy(p, d.Data), d.From, nil
	case <-s.closed:
		return 0, netip.AddrPort{}, net.ErrClosed
	}
}

// WriteToUDPAddrPort sends one along the path.
func (s *Socket) WriteToUDPAddrPort(p []byte, to netip.AddrPort) (int, error) {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	if s.net.sockets[s.addr] != s {
		return 0, net.ErrClosed
	}
	d := Datagram{From: s.addr, To: to, Data: bytes.Clone(p)}
	if s.net.path != nil {
		s.net.path(&d)
	}
	peer := s.net.sockets[d.To]
	arrive := func() {
		select {
		case peer.In <- d:
		default:
		}
	}
	switch {
	case peer == nil || d.Data == nil:
	case d.Delay == 0:
		arrive()
	default:
		time.AfterFunc(d.Delay, arrive)
	}
	return len(p), nil
}

// SetWriteDeadline does nothing, since a write never waits.
func (s *Socket) SetWriteDeadline(time.Time) error { return nil }

// LocalAddr returns a *net.UDPAddr.
func (s *Socket) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(s.addr) }

// Close frees the address.
func (s *Socket) Close() error {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	if s.net.sockets[s.addr] == s {
		delete(s.net.sockets, s.addr)
		close(s.closed)
	}
	return nil
}
