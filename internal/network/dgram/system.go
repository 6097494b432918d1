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
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// readBuffer holds some seconds of a line, for when this process stalls.
const readBuffer = 1 << 20

// System is the machine's own network.
type System struct{}

// Bind implements Network.
func (System) Bind(a netip.AddrPort) (Socket, error) {
	network := "udp"
	if a.Addr().Is4() {
		network = "udp4"
	}
	conn, err := net.ListenUDP(network, net.UDPAddrFromAddrPort(a))
	switch {
	case errors.Is(err, errAddressInUse):
		return nil, fmt.Errorf("UDP port %d is in use by another program: %w", a.Port(), errAddressInUse)
	case errors.Is(err, errNoSuchAddress):
		return nil, fmt.Errorf("%v is not an address of this machine: %w", a.Addr(), errNoSuchAddress)
	case err != nil:
		return nil, err
	}
	return newSocket(conn), nil
}

// Source sends nothing: connecting a socket is enough to choose its address.
func (System) Source(to netip.AddrPort) (netip.Addr, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(to))
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	return boundTo(conn).Addr().Unmap(), nil
}

// Lookup prefers a name's IPv4 address, which every gateway has, so that both
// ends choose alike.
func (System) Lookup(ctx context.Context, host string) (netip.Addr, error) {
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

func boundTo(conn *net.UDPConn) netip.AddrPort { return conn.LocalAddr().(*net.UDPAddr).AddrPort() }

// unmap writes an IPv4 address as one, whichever kind of socket it came from.
func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// A socket is the system's Socket.
type socket struct {
	conn    *net.UDPConn
	raw     syscall.RawConn
	is6     bool
	control [128]byte // of the datagram being read
	reading reading
	refusals
}

func newSocket(conn *net.UDPConn) *socket {
	s := &socket{conn: conn}
	s.raw, _ = conn.SyscallConn() // it fails only for a nil conn
	s.is6 = len(conn.LocalAddr().(*net.UDPAddr).IP) == net.IPv6len
	_ = conn.SetReadBuffer(readBuffer) // a smaller one only rides out less
	s.learnArrivalTimes()
	if s.Addr().Addr().IsUnspecified() {
		s.learnLocalAddresses()
	}
	return s
}

func (s *socket) Addr() netip.AddrPort { return unmap(boundTo(s.conn)) }

func (s *socket) Close() error { return s.conn.Close() }

func (s *socket) SetDSCP(dscp int) error {
	err := ipv4.NewConn(s.conn).SetTOS(dscp << 2)
	if s.is6 { // the first still counts for IPv4 callers, where it is allowed
		err = ipv6.NewConn(s.conn).SetTrafficClass(dscp << 2)
	}
	return err
}

func (s *socket) Read(p []byte) (int, Arrival, error) {
	for failures := 0; ; failures++ {
		n, controlSize, remote, err := s.receive(p)
		if err == nil {
			local, age := parseControl(s.control[:controlSize])
			// The age is by the wall clock, which may have been set meanwhile.
			return n, Arrival{Route{unmap(remote), local}, max(age, 0)}, nil
		}
		if errors.Is(err, net.ErrClosed) {
			return 0, Arrival{}, err
		}
		// Any other error is an ICMP report, or on Windows a datagram that is too
		// long. The pause keeps one that persists from taking a whole core.
		if !s.takeReports() && failures > 0 {
			time.Sleep(time.Millisecond)
		}
	}
}
