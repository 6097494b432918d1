// Package dgramtest is a UDP network in memory, for tests on a simulated clock.
package dgramtest

import (
	"bytes"
	"context"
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
	DSCP     int
}

// A Net joins sockets. The zero value is ready.
type Net struct {
	mu      sync.Mutex
	sockets map[netip.AddrPort]*Socket
	path    func(*Datagram)
	ports   uint16
	icmp    bool
	hosts   map[string]netip.Addr
	ways    map[string]netip.Addr // the interfaces
}

// SetPath shows each datagram to path, one at a time. It may change anything,
// and loses the datagram by making Data nil.
func (n *Net) SetPath(path func(*Datagram)) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.path = path
}

// SetICMP makes a datagram that reaches a closed port draw "port unreachable".
// Otherwise the network is one whose firewalls drop that.
func (n *Net) SetICMP(on bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.icmp = on
}

// SetHost gives a name an address.
func (n *Net) SetHost(name string, a netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.hosts == nil {
		n.hosts = map[string]netip.Addr{}
	}
	n.hosts[name] = a
}

// Lookup knows addresses, and the names given to SetHost.
func (n *Net) Lookup(_ context.Context, host string) (netip.Addr, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if a, ok := n.hosts[host]; ok {
		return a, nil
	}
	return netip.ParseAddr(host)
}

// Source says that every address is reached from itself, as on loopback.
func (n *Net) Source(to netip.AddrPort) (netip.Addr, error) { return to.Addr(), nil }

// Bind returns a *Socket.
func (n *Net) Bind(a netip.AddrPort) (dgram.Socket, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.bind(a, "")
}

func (n *Net) bind(a netip.AddrPort, via string) (dgram.Socket, error) {
	if !a.Addr().IsValid() {
		a = netip.AddrPortFrom(netip.IPv4Unspecified(), a.Port())
	}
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
	n.sockets[a] = &Socket{In: make(chan Datagram, 4096), net: n, addr: a, via: via, closed: make(chan struct{})}
	return n.sockets[a], nil
}

// SetInterface adds an interface for BindVia, or changes its address. The zero
// address takes it away. A socket on an address that has gone cannot send or receive.
func (n *Net) SetInterface(name string, a netip.Addr) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.ways == nil {
		n.ways = map[string]netip.Addr{}
	}
	n.ways[name] = a
}

// BindVia knows the names and addresses given to SetInterface.
func (n *Net) BindVia(via string, _ netip.Addr) (dgram.Socket, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for name, a := range n.ways {
		if a.IsValid() && (name == via || a.String() == via) {
			return n.bind(netip.AddrPortFrom(a, 0), name)
		}
	}
	if _, err := netip.ParseAddr(via); err == nil {
		return nil, errors.New("no interface has the address " + via)
	}
	return nil, errors.New("there is no interface " + via)
}

// Unbind closes a socket under its user, as the death of a process would.
func (n *Net) Unbind(a netip.AddrPort) {
	n.mu.Lock()
	s := n.sockets[a]
	n.mu.Unlock()
	_ = s.Close()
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
	via    string // its interface, if it was opened by BindVia
	closed chan struct{}

	// The Net's lock guards these.
	dscp     int
	refusals map[netip.AddrPort]time.Time // nil unless watched
}

// Read waits for a datagram.
func (s *Socket) Read(p []byte) (int, dgram.Arrival, error) {
	select {
	case d := <-s.In:
		return copy(p, d.Data), dgram.Arrival{Route: dgram.Route{Remote: d.From}}, nil
	case <-s.closed:
		return 0, dgram.Arrival{}, net.ErrClosed
	}
}

// Writer returns one that never waits.
func (s *Socket) Writer(to dgram.Route) dgram.Writer {
	return func(p []byte, _ time.Duration) error {
		_, err := s.WriteToUDPAddrPort(p, to.Remote)
		return err
	}
}

// WriteToUDPAddrPort sends one along the path.
func (s *Socket) WriteToUDPAddrPort(p []byte, to netip.AddrPort) (int, error) {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	if s.net.sockets[s.addr] != s {
		return 0, net.ErrClosed
	}
	if s.stranded() {
		return 0, errors.New("network is unreachable")
	}
	d := Datagram{From: s.addr, To: to, Data: bytes.Clone(p), DSCP: s.dscp}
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
	case d.Data == nil, peer != nil && peer.stranded():
	case peer == nil:
		if s.net.icmp && s.refusals != nil {
			s.refusals[to] = time.Now()
		}
	case d.Delay == 0:
		arrive()
	default:
		time.AfterFunc(d.Delay, arrive)
	}
	return len(p), nil
}

// stranded reports whether its interface has gone or changed address.
func (s *Socket) stranded() bool { return s.via != "" && s.net.ways[s.via] != s.addr.Addr() }

// Addr returns the address that it is bound to.
func (s *Socket) Addr() netip.AddrPort { return s.addr }

// SetDSCP sets Datagram.DSCP in what is sent.
func (s *Socket) SetDSCP(dscp int) error {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	s.dscp = dscp
	return nil
}

// WatchRefusals implements dgram.Socket.
func (s *Socket) WatchRefusals() {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	s.refusals = map[netip.AddrPort]time.Time{}
}

// Refused implements dgram.Socket.
func (s *Socket) Refused(to netip.AddrPort, within time.Duration) bool {
	s.net.mu.Lock()
	defer s.net.mu.Unlock()
	at, ok := s.refusals[to]
	return ok && time.Since(at) <= within
}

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
