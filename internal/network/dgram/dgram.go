// Package dgram is the UDP socket layer of every packet line.
package dgram

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"time"
)

// A Network is System, or in tests one in memory.
type Network interface {
	// Bind opens a socket. Port 0 asks for any. The zero address is every
	// interface in both IP versions, and 0.0.0.0 every one in IPv4.
	Bind(netip.AddrPort) (Socket, error)
	// BindVia opens a socket on any port, whose datagrams to remote leave by the
	// interface that via names, or from the local address that it gives. The error
	// is for a user to read. Once the interface or the address has gone, writes
	// fail, perhaps even after it is back: open a new socket then.
	BindVia(via string, remote netip.Addr) (Socket, error)
	// Source returns the local address that reaches a far one.
	Source(netip.AddrPort) (netip.Addr, error)
	// Lookup returns the address of a host, given as a name or an address.
	Lookup(ctx context.Context, host string) (netip.Addr, error)
}

// A Socket is a bound UDP port. One goroutine reads it, and any may use the rest.
type Socket interface {
	// Addr returns the address that it is bound to.
	Addr() netip.AddrPort
	// Read waits for a datagram, and cuts it to the length of p. It fails only
	// once the socket is closed.
	Read(p []byte) (int, Arrival, error)
	// Writer prepares to send along a route.
	Writer(Route) Writer
	// SetDSCP marks what is sent. Some systems do not allow it.
	SetDSCP(dscp int) error
	// WatchRefusals starts to collect what Refused reports, where the system can.
	WatchRefusals()
	// Refused reports whether, within the given time, a datagram to this address
	// has drawn ICMP's "port unreachable": no program has that port open.
	Refused(to netip.AddrPort, within time.Duration) bool
	Close() error
}

// A Writer sends one datagram, with no allocation. It waits at most patience for
// room in the socket's buffer. It is for one goroutine at a time.
type Writer func(datagram []byte, patience time.Duration) error

// A Route is the two ends of a datagram's way.
type Route struct {
	Remote netip.AddrPort
	// Local is set where a socket has several addresses. A reply from any other
	// than the one that was called would not pass the caller's NAT.
	Local netip.Addr
}

// An Arrival says how a datagram came.
type Arrival struct {
	Route
	// Age is how long it waited to be read, or zero if that is not known.
	Age time.Duration
}

// BothVersions widens 0.0.0.0 to every interface in both IP versions, for Bind.
func BothVersions(a netip.AddrPort) netip.AddrPort {
	if a.Addr().IsUnspecified() {
		return netip.AddrPortFrom(netip.Addr{}, a.Port())
	}
	return a
}

// Pump hands each datagram, cut to size octets, to handle until the socket closes.
func Pump(s Socket, size int, handle func(from Arrival, datagram []byte)) {
	buf := make([]byte, size)
	for {
		n, from, err := s.Read(buf)
		if err != nil {
			return
		}
		handle(from, buf[:n])
	}
}

// SendTo sends a datagram that is not part of a stream.
func SendTo(s Socket, datagram []byte, to netip.AddrPort) error {
	return s.Writer(Route{Remote: to})(datagram, sendLimit)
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

// Mark sets a socket's code point, and logs a system's refusal to.
func Mark(s Socket, dscp int, log *slog.Logger) {
	if dscp == 0 {
		return
	}
	if err := s.SetDSCP(dscp); err != nil {
		log.Warn("this system does not let the DSCP be set", "error", err)
	}
}

// CheckDSCP refuses a number that is no code point.
func CheckDSCP(dscp int) error {
	if dscp < 0 || dscp > MaxDSCP {
		return fmt.Errorf("DSCP must be 0 to %d, not %d", MaxDSCP, dscp)
	}
	return nil
}
