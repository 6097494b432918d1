package aal2

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/j52/j52/isdn/internal/admit"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
)

const (
	// maxDatagram bounds what is read: a jumbo frame of cells.
	maxDatagram = 170 * atm.CellSize
	// readBuffer holds some seconds of cells while this process is stalled.
	readBuffer = 1 << 20
	// writeLimit bounds the wait for room in the socket's buffer.
	writeLimit = 50 * time.Millisecond
)

// A socket is a *net.UDPConn, or in tests a network on a simulated clock.
type socket interface {
	ReadFromUDPAddrPort(p []byte) (int, netip.AddrPort, error)
	WriteToUDPAddrPort(p []byte, to netip.AddrPort) (int, error)
	SetWriteDeadline(time.Time) error
	Close() error
}

func listenUDP(address string, policy admit.Policy) (socket, error) {
	local, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, fmt.Errorf("aal2: %w", err)
	}
	if err := policy.CheckListen(local.AddrPort().Addr()); err != nil {
		return nil, fmt.Errorf("%w: %w; name the callers with --allow, or pass --open", ErrSpec, err)
	}
	return bind(local)
}

// dialUDP returns a socket on the one local address that reaches the far end.
func dialUDP(ctx context.Context, cfg *config) (socket, netip.AddrPort, error) {
	var dialer net.Dialer
	if cfg.local.IsValid() {
		dialer.LocalAddr = net.UDPAddrFromAddrPort(cfg.local)
	}
	// Connecting sends nothing, and makes the system choose the route.
	route, err := dialer.DialContext(ctx, "udp", cfg.address)
	if err != nil {
		return nil, netip.AddrPort{}, fmt.Errorf("aal2: %w", err)
	}
	local, peer := route.LocalAddr().(*net.UDPAddr), route.RemoteAddr().(*net.UDPAddr)
	route.Close()
	local.Port = int(cfg.local.Port())
	s, err := bind(local)
	return s, unmap(peer.AddrPort()), err
}

func bind(local *net.UDPAddr) (socket, error) {
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, fmt.Errorf("aal2: %w", err)
	}
	_ = conn.SetReadBuffer(readBuffer) // the system's own size will serve
	return conn, nil
}

func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// pump hands each datagram to handle until the socket closes.
func pump(s socket, handle func(from netip.AddrPort, datagram []byte)) {
	buf := make([]byte, maxDatagram)
	for {
		n, from, err := s.ReadFromUDPAddrPort(buf)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // such as an oversized datagram on Windows
			time.Sleep(time.Millisecond)
		default:
			handle(unmap(from), buf[:n])
		}
	}
}

// unpack gives deliver the packets in a datagram's cells of one channel, and
// reports whether there was any such cell.
func unpack(datagram []byte, channel atm.Channel, d *cps.Demux, deliver func(cps.Packet)) (ours bool) {
	for cell := range slices.Chunk(datagram, atm.CellSize) {
		if c, payload, err := atm.Parse(cell); err == nil && c == channel {
			d.Cell(payload, deliver)
			ours = true
		}
	}
	return ours
}
