package udp

import (
	"net"
	"net/netip"

	"golang.org/x/sys/windows"
)

const errAddressInUse, errNoSuchAddress = windows.WSAEADDRINUSE, windows.WSAEADDRNOTAVAIL

// A writer sends to one address.
type writer struct {
	conn    *net.UDPConn
	to      netip.AddrPort
	control []byte
}

func newWriter(s *socket, to route) *writer {
	return &writer{s.conn, to.remote, sourceControl(to.local, s.is6)}
}

func (w *writer) write(b []byte) error {
	_, _, err := w.conn.WriteMsgUDPAddrPort(b, w.control, w.to)
	return err
}
