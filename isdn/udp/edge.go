package udp

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// maxDelayed bounds the datagrams that Impairment.Jitter holds back.
const maxDelayed = 1 << 14

// An edge is where a listener or one outgoing call meets the network: its clock,
// and the impairments of what passes.
type edge struct {
	began   time.Time
	impair  Impairment
	readers sync.WaitGroup
	closed  atomic.Bool

	diceMu  sync.Mutex
	dice    *rand.Rand
	delayed atomic.Int32
}

func newEdge(impair Impairment) *edge {
	return &edge{began: time.Now(), impair: impair, dice: rand.New(rand.NewPCG(impair.Seed, 0))}
}

// bind opens a socket. The zero address is every interface, IPv4 and IPv6.
func (s settings) bind(local netip.AddrPort) (dgram.Socket, error) {
	sock, err := s.network.Bind(local)
	if err == nil {
		dgram.Mark(sock, s.DSCP, s.Log)
		sock.WatchRefusals()
	}
	return sock, err
}

// now reads this end's clock.
func (e *edge) now() time.Duration {
	d := time.Since(e.began)
	return d + time.Duration(float64(d)*e.impair.Drift/1e6)
}

// serve passes on each datagram, with the time it arrived, until the socket is
// closed. With jitter, it does so from several goroutines.
func (e *edge) serve(sock dgram.Socket, receive func(dgram.Route, time.Duration, []byte)) {
	e.readers.Go(func() {
		var latest time.Duration
		dgram.Pump(sock, protocol.MaxDatagram, func(from dgram.Arrival, b []byte) {
			at := max(e.now()-from.Age, latest)
			latest = at
			if e.impaired() {
				e.mangle(b, func(b []byte, delay time.Duration) { receive(from.Route, at+delay, b) })
			} else {
				receive(from.Route, at, b)
			}
		})
	})
}

// close closes the edge's last socket, and waits for the readers.
func (e *edge) close(sock dgram.Socket) error {
	if e.closed.Swap(true) {
		return nil
	}
	err := sock.Close()
	e.readers.Wait()
	return err
}

func (e *edge) impaired() bool { return e.impair.Loss > 0 || e.impair.Jitter > 0 }

// mangle drops a datagram, or passes it on now or later.
func (e *edge) mangle(b []byte, pass func(b []byte, delay time.Duration)) {
	e.diceMu.Lock()
	lost, delay := e.dice.Float64() < e.impair.Loss, time.Duration(e.dice.Float64()*float64(e.impair.Jitter))
	e.diceMu.Unlock()
	switch {
	case lost || e.delayed.Load() >= maxDelayed:
	case delay == 0:
		pass(b, delay)
	default:
		b = bytes.Clone(b)
		e.delayed.Add(1)
		time.AfterFunc(delay, func() {
			e.delayed.Add(-1)
			pass(b, delay)
		})
	}
}

// A path sends through an edge's impairments.
type path struct {
	dgram.Path
	edge *edge
}

func (e *edge) path(sock dgram.Socket, to dgram.Route) *path {
	p := &path{edge: e}
	p.Aim(sock, to)
	return p
}

// send never waits. A datagram that cannot go is lost like any other.
func (p *path) send(b []byte) {
	if p.edge.impaired() {
		p.edge.mangle(b, func(b []byte, _ time.Duration) { p.SendNow(b) })
	} else {
		p.SendNow(b)
	}
}
