package udp

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

const (
	// readBuffer is asked of the kernel, to hold what arrives during a stall.
	readBuffer = 1 << 20
	// maxDelayed bounds the datagrams that Impairment.Jitter holds back.
	maxDelayed = 1 << 14
)

// A route is the two addresses of a datagram that has arrived. The local one is
// known only where the socket has several.
type route struct {
	remote netip.AddrPort
	local  netip.Addr
}

// A socket is a UDP socket with its clock and its impairments.
type socket struct {
	conn     *net.UDPConn
	is6      bool
	wildcard bool
	began    time.Time
	impair   Impairment
	reader   sync.WaitGroup
	closed   atomic.Bool

	diceMu  sync.Mutex
	dice    *rand.Rand
	delayed atomic.Int32
}

// bind opens a socket. The zero address is every interface, IPv4 and IPv6.
func bind(local netip.AddrPort, cfg settings) (*socket, error) {
	network := "udp"
	if local.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(local))
	switch {
	case errors.Is(err, errAddressInUse):
		return nil, fmt.Errorf("UDP port %d is in use by another program: %w", local.Port(), errAddressInUse)
	case errors.Is(err, errNoSuchAddress):
		return nil, fmt.Errorf("%v is not an address of this machine: %w", local.Addr(), errNoSuchAddress)
	case err != nil:
		return nil, err
	}
	s := &socket{conn: conn, began: time.Now(), impair: cfg.Impair, dice: rand.New(rand.NewPCG(cfg.Impair.Seed, 0))}
	s.is6, s.wildcard = s.addr().Addr().Is6(), s.addr().Addr().IsUnspecified()
	_ = conn.SetReadBuffer(readBuffer) // a smaller one only rides out less
	s.learnArrivalTimes()
	if cfg.DSCP != 0 {
		err := ipv4.NewConn(conn).SetTOS(cfg.DSCP << 2)
		if s.is6 { // the first still counts for IPv4 callers, where it is allowed
			err = ipv6.NewConn(conn).SetTrafficClass(cfg.DSCP << 2)
		}
		if err != nil {
			cfg.Log.Warn("this system does not let the DSCP be set", "error", err)
		}
	}
	return s, nil
}

func (s *socket) addr() netip.AddrPort { return dgram.Local(s.conn) }

// now reads this end's clock.
func (s *socket) now() time.Duration {
	d := time.Since(s.began)
	return d + time.Duration(float64(d)*s.impair.Drift/1e6)
}

// serve passes on each datagram, with the time it arrived, until the socket is
// closed. With jitter, it does so from several goroutines.
func (s *socket) serve(receive func(route, time.Duration, []byte)) {
	s.reader.Go(func() {
		buf, control := make([]byte, protocol.MaxDatagram), make([]byte, 128)
		var latest time.Duration
		for !s.closed.Load() {
			n, controlSize, _, remote, err := s.conn.ReadMsgUDPAddrPort(buf, control)
			if err != nil {
				continue // it concerns one datagram: too long, or an ICMP report
			}
			// The age is by the wall clock, which may have been set meanwhile.
			local, age := parseControl(control[:controlSize])
			from, at := route{dgram.Unmap(remote), local}, max(s.now()-max(age, 0), latest)
			latest = at
			if s.impaired() {
				s.mangle(buf[:n], func(b []byte, delay time.Duration) { receive(from, at+delay, b) })
			} else {
				receive(from, at, buf[:n])
			}
		}
	})
}

func (s *socket) impaired() bool { return s.impair.Loss > 0 || s.impair.Jitter > 0 }

// mangle drops a datagram, or passes it on now or later.
func (s *socket) mangle(b []byte, pass func(b []byte, delay time.Duration)) {
	s.diceMu.Lock()
	lost, delay := s.dice.Float64() < s.impair.Loss, time.Duration(s.dice.Float64()*float64(s.impair.Jitter))
	s.diceMu.Unlock()
	switch {
	case lost || s.delayed.Load() >= maxDelayed:
	case delay == 0:
		pass(b, delay)
	default:
		b = bytes.Clone(b)
		s.delayed.Add(1)
		time.AfterFunc(delay, func() {
			s.delayed.Add(-1)
			pass(b, delay)
		})
	}
}

func (s *socket) close() error {
	if s.closed.Swap(true) {
		return nil
	}
	err := s.conn.Close()
	s.reader.Wait()
	return err
}

// A path sends from a socket along one route.
type path struct {
	sock   *socket
	mu     sync.Mutex
	writer *writer
	failed atomic.Bool // the latest datagram could not be sent
}

func (s *socket) path(to route) *path { return &path{sock: s, writer: newWriter(s, to)} }

func (p *path) move(to route) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.writer = newWriter(p.sock, to)
}

// send never waits. A datagram that cannot go is lost like any other.
func (p *path) send(b []byte) {
	if p.sock.impaired() {
		p.sock.mangle(b, func(b []byte, _ time.Duration) { p.write(b) })
	} else {
		p.write(b)
	}
}

func (p *path) write(b []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.failed.Store(p.writer.write(b) != nil)
}
