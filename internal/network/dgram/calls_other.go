//go:build unix && !linux

package dgram

import (
	"net/netip"
	"syscall"
)

// sendingTo returns the call that sends to an address, which is in the socket's IP version.
func sendingTo(to netip.AddrPort, source []byte) func(fd uintptr, datagram []byte) error {
	var name syscall.Sockaddr
	if addr, port := to.Addr(), int(to.Port()); addr.Is4() {
		name = &syscall.SockaddrInet4{Addr: addr.As4(), Port: port}
	} else {
		name = &syscall.SockaddrInet6{Addr: addr.As16(), Port: port, ZoneId: zoneIndex(addr.Zone())}
	}
	return func(fd uintptr, datagram []byte) error { return syscall.Sendmsg(int(fd), datagram, source, name, 0) }
}
