package udp

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// An edge is where a listener or one outgoing call meets the network: its clock,
// and the impairments of what passes.
type edge struct {
	began   time.Time
	drift   float64
	faults  atomic.Pointer[netem.Network] // nil while there are none
	readers sync.WaitGroup
	closed  atomic.Bool
}

func newEdge(impair Impairment) *edge {
	e := &edge{began: time.Now(), drift: impair.Drift}
	if plan := impair.plan(); plan != (netem.Plan{}) {
		e.faults.Store(netem.NewNetwork(plan, impair.Seed))
	}
	return e
}

// prepare readies a socket that has just been opened.
func (s settings) prepare(sock dgram.Socket, err error) (dgram.Socket, error) {
	if err == nil {
		dgram.Mark(sock, s.DSCP, s.Log)
		sock.WatchRefusals()
	}
	return sock, err
}

// bind opens a socket. The zero address is every interface, IPv4 and IPv6.
func (s settings) bind(local netip.AddrPort) (dgram.Socket, error) {
	return s.prepare(s.network.Bind(local))
}

// now reads this end's clock.
func (e *edge) now() time.Duration {
	d := time.Since(e.began)
	return d + time.Duration(float64(d)*e.drift/1e6)
}

// serve passes on each datagram, with the time it arrived, until the socket is
// closed. If it is impaired, it may do so from another goroutine.
func (e *edge) serve(sock dgram.Socket, pathOf func([]byte) int, receive func(dgram.Route, time.Duration, []byte)) {
	e.readers.Go(func() {
		var latest time.Duration
		dgram.Pump(sock, transport.MaxDatagram, func(from dgram.Arrival, b []byte) {
			at := max(e.now()-from.Age, latest)
			latest = at
			if faults := e.faults.Load(); faults != nil {
				e.mangle(faults, pathOf(b), from.Route, at, b, receive)
			} else {
				receive(from.Route, at, b)
			}
		})
	})
}

// mangle is apart from serve so that only an impaired line allocates.
func (e *edge) mangle(faults *netem.Network, path int, from dgram.Route, at time.Duration, b []byte, receive func(dgram.Route, time.Duration, []byte)) {
	age := e.now() - at
	faults.Carry(path, netem.In, b, func(b []byte) { receive(from, e.now()-age, b) })
}

func (e *edge) pull(path int, out bool) {
	e.faults.CompareAndSwap(nil, netem.NewNetwork(netem.Plan{}, 0))
	e.faults.Load().Pull(path, out)
}

// close waits for the readers, once closeSockets has ended them. It acts only once.
func (e *edge) close(closeSockets func() error) error {
	if e.closed.Swap(true) {
		return nil
	}
	err := closeSockets()
	e.readers.Wait()
	if faults := e.faults.Load(); faults != nil {
		faults.Close()
	}
	return err
}

// A path sends through an edge's impairments. Until it is aimed it loses everything.
type path struct {
	dgram.Path
	edge    *edge
	number  int
	aimed   atomic.Bool
	sendNow func([]byte)
}

func (e *edge) path(number int) *path {
	p := &path{edge: e, number: number}
	p.sendNow = p.SendNow
	return p
}

func (p *path) aim(sock dgram.Socket, to dgram.Route) *path {
	p.Aim(sock, to)
	p.aimed.Store(true)
	return p
}

// send never waits. A datagram that cannot go is lost like any other.
func (p *path) send(b []byte) {
	switch faults := p.edge.faults.Load(); {
	case !p.aimed.Load():
	case faults != nil:
		faults.Carry(p.number, netem.Out, b, p.sendNow)
	default:
		p.SendNow(b)
	}
}

// reply sends a datagram that is not part of a stream, by the path that one names.
func (e *edge) reply(sock dgram.Socket, to dgram.Route, asked, b []byte) {
	e.path(protocol.PathOf(asked)).aim(sock, to).send(b)
}

// paths are those of one call, by number. Some may be nil, or not aimed.
type paths [transport.MaxPaths]*path

// all reports whether something holds of every path in use, and there is one.
func (ps *paths) all(holds func(*path) bool) bool {
	found := false
	for _, p := range ps {
		if p == nil || !p.aimed.Load() {
			continue
		}
		if !holds(p) {
			return false
		}
		found = true
	}
	return found
}
