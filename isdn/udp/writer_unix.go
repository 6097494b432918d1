//go:build unix

package udp

import (
	"net"
	"strconv"
	"syscall"
)

const errAddressInUse, errNoSuchAddress = syscall.EADDRINUSE, syscall.EADDRNOTAVAIL

// A writer sends without waiting. The net package would wait for room behind a
// stalled interface, and hold up the audio that is being received.
type writer struct {
	raw      syscall.RawConn
	to       syscall.Sockaddr
	control  []byte
	datagram []byte
	err      error
	try      func(fd uintptr) bool // made once, so that write does not allocate
}

func newWriter(s *socket, to route) *writer {
	w := &writer{control: sourceControl(to.local, s.is6)}
	w.raw, _ = s.conn.SyscallConn() // it fails only for a nil conn
	addr, port := to.remote.Addr(), int(to.remote.Port())
	if s.is6 {
		w.to = &syscall.SockaddrInet6{Addr: addr.As16(), Port: port, ZoneId: zoneIndex(addr.Zone())}
	} else {
		w.to = &syscall.SockaddrInet4{Addr: addr.As4(), Port: port}
	}
	w.try = func(fd uintptr) bool {
		w.err = syscall.Sendmsg(int(fd), w.datagram, w.control, w.to, 0)
		return true
	}
	return w
}

func zoneIndex(zone string) uint32 {
	if zone == "" {
		return 0
	}
	if i, err := net.InterfaceByName(zone); err == nil {
		return uint32(i.Index)
	}
	n, _ := strconv.ParseUint(zone, 10, 32)
	return uint32(n)
}

func (w *writer) write(b []byte) error {
	w.datagram = b
	if err := w.raw.Write(w.try); err != nil {
		return err
	}
	return w.err
}
