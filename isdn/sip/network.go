package sip

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"syscall"

	"github.com/j52/j52/internal/network/dgram"
)

// A tcpNetwork is what SIP needs of a network besides datagrams.
type tcpNetwork interface {
	// dialTCP connects from a local address, and from its port if that can be had.
	dialTCP(ctx context.Context, local, to netip.AddrPort) (net.Conn, error)
	listenTCP(at netip.AddrPort) (net.Listener, error)
}

// tcp and directory reach the machine's own network only if the datagrams do, so
// a line on a network in memory stays there.

func (c *config) tcp() tcpNetwork {
	switch n := c.network.(type) {
	case tcpNetwork:
		return n
	case dgram.System:
		return systemTCP{}
	}
	return noTCP{}
}

func (c *config) directory() directory {
	switch n := c.network.(type) {
	case directory:
		return n
	case dgram.System:
		return systemDNS()
	}
	return hostsOnly{c.network}
}

type systemTCP struct{}

func (s systemTCP) dialTCP(ctx context.Context, local, to netip.AddrPort) (net.Conn, error) {
	d := net.Dialer{LocalAddr: net.TCPAddrFromAddrPort(local)}
	conn, err := d.DialContext(ctx, "tcp", to.String())
	var failed *os.SyscallError
	if local.Port() != 0 && errors.As(err, &failed) && (failed.Syscall == "bind" || errors.Is(err, syscall.EADDRNOTAVAIL)) {
		return s.dialTCP(ctx, netip.AddrPortFrom(local.Addr(), 0), to)
	}
	return conn, err
}

func (systemTCP) listenTCP(at netip.AddrPort) (net.Listener, error) {
	return net.Listen("tcp", net.TCPAddrFromAddrPort(at).String())
}

type noTCP struct{}

var errNoTCP = errors.New("this network has no TCP")

func (noTCP) dialTCP(context.Context, netip.AddrPort, netip.AddrPort) (net.Conn, error) {
	return nil, errNoTCP
}

func (noTCP) listenTCP(netip.AddrPort) (net.Listener, error) { return nil, errNoTCP }

// addressOf returns one end of a connection, with an IPv4 address written as one.
func addressOf(a net.Addr) netip.AddrPort {
	at, _ := netip.ParseAddrPort(a.String())
	return netip.AddrPortFrom(at.Addr().Unmap(), at.Port())
}
