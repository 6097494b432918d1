// Package dgram has what the packet lines have in common in their use of UDP sockets.
package dgram

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

const (
	// sendLimit bounds the wait for room in a socket's buffer, which lets a
	// backlog out whole. retryLimit bounds it from then on until a datagram goes,
	// so that a stalled interface does not slow the line's clock.
	sendLimit  = 50 * time.Millisecond
	retryLimit = 500 * time.Microsecond
)

// A Socket is a *net.UDPConn, or in tests one on a simulated clock.
type Socket interface {
	ReadFromUDPAddrPort(p []byte) (int, netip.AddrPort, error)
	WriteToUDPAddrPort(p []byte, to netip.AddrPort) (int, error)
	SetWriteDeadline(time.Time) error
	LocalAddr() net.Addr
	Close() error
}

// A Network is System, or in tests one in memory.
type Network interface {
	// Bind opens a socket. Port 0 asks for any.
	Bind(netip.AddrPort) (Socket, error)
	// Route returns the local address that reaches a far one.
	Route(netip.AddrPort) (netip.Addr, error)
}

// System is the machine's own network.
type System struct{}

// Bind asks for a receive buffer that holds some seconds of a line, for when
// this process stalls. The system may give less.
func (System) Bind(a netip.AddrPort) (Socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(a))
	if err != nil {
		return nil, err
	}
	_ = conn.SetReadBuffer(1 << 20)
	return conn, nil
}

// Route sends nothing: connecting a socket is enough to choose its address.
func (System) Route(to netip.AddrPort) (netip.Addr, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to))
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	return Local(conn).Addr(), nil
}

const (
	// Expedited is the DSCP for real-time sound (RFC 3246).
	Expedited = 46
	// MaxDSCP is the highest code point.
	MaxDSCP = 63
	// NoDSCP asks ChooseDSCP for code point 0.
	NoDSCP = -1
)

// ChooseDSCP returns the code point for an option whose zero means Expedited.
func ChooseDSCP(option int) (int, error) {
	switch option {
	case 0:
		return Expedited, nil
	case NoDSCP:
		return 0, nil
	}
	return option, CheckDSCP(option)
}

// CheckDSCP refuses a number that is no code point.
func CheckDSCP(dscp int) error {
	if dscp < 0 || dscp > MaxDSCP {
		return fmt.Errorf("DSCP must be 0 to %d, not %d", MaxDSCP, dscp)
	}
	return nil
}

// SetDSCP marks what a socket sends, where the system allows it.
func SetDSCP(s Socket, dscp int) {
	if conn, ok := s.(*net.UDPConn); ok { // one bound to every interface speaks both versions
		_ = ipv4.NewConn(conn).SetTOS(dscp << 2)
		_ = ipv6.NewConn(conn).SetTrafficClass(dscp << 2)
	}
}

// Lookup returns a host's address. Of a name's, it prefers IPv4, which every
// gateway has, so that both ends choose alike.
func Lookup(ctx context.Context, host string) (netip.Addr, error) {
	if a, err := netip.ParseAddr(host); err == nil {
		return a.Unmap(), nil
	}
	if strings.EqualFold(host, "localhost") { // RFC 6761 6.3
		return netip.AddrFrom4([4]byte{127, 0, 0, 1}), nil
	}
	addrs, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if len(addrs) == 0 {
		return netip.Addr{}, fmt.Errorf("cannot find the host %q: %w", host, cmp.Or(err, errors.New("it has no address")))
	}
	return addrs[max(slices.IndexFunc(addrs, func(a netip.Addr) bool { return a.Unmap().Is4() }), 0)].Unmap(), nil
}

// Unmap writes an IPv4 address as one, whichever kind of socket it came from.
func Unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// Local returns the address that a socket is bound to.
func Local(s Socket) netip.AddrPort { return Unmap(s.LocalAddr().(*net.UDPAddr).AddrPort()) }

// Pump hands each datagram, cut to size octets, to handle until the socket closes.
func Pump(s Socket, size int, handle func(from netip.AddrPort, datagram []byte)) {
	buf := make([]byte, size)
	for {
		n, from, err := s.ReadFromUDPAddrPort(buf)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // such as an oversized datagram on Windows
			time.Sleep(time.Millisecond)
		default:
			handle(Unmap(from), buf[:n])
		}
	}
}

// A Sender sends one real-time stream: a datagram that cannot go soon is a lost
// one. The zero value is ready.
type Sender struct{ failed bool }

// Send sends a datagram, or loses it.
func (w *Sender) Send(s Socket, datagram []byte, to netip.AddrPort) {
	limit := sendLimit
	if w.failed {
		limit = retryLimit
	}
	_ = s.SetWriteDeadline(time.Now().Add(limit))
	_, err := s.WriteToUDPAddrPort(datagram, to)
	w.failed = err != nil
}

// Failed reports whether the latest datagram could not be sent.
func (w *Sender) Failed() bool { return w.failed }
