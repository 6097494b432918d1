package udp

import (
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// learnLocalAddresses has each datagram say which of the machine's addresses it
// was sent to. A reply from any other would not pass the caller's NAT.
func (s *socket) learnLocalAddresses() error {
	if s.is6 {
		return ipv6.NewPacketConn(s.conn).SetControlMessage(ipv6.FlagDst, true)
	}
	return ipv4.NewPacketConn(s.conn).SetControlMessage(ipv4.FlagDst, true)
}

// learnArrivalTimes has the kernel stamp each datagram. The wait for this process
// to be run is then not taken for jitter, which a deeper buffer would not cure.
func (s *socket) learnArrivalTimes() {
	if raw, err := s.conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // without stamps, the time of reading serves
			_ = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
		})
	}
}

// parseControl returns the address to which a datagram was sent and how long ago
// it arrived, where they are known: see ip(7), ipv6(7) and socket(7).
func parseControl(control []byte) (local netip.Addr, age time.Duration) {
	for len(control) >= unix.CmsgLen(0) {
		h, data, rest, err := unix.ParseOneSocketControlMessage(control)
		switch {
		case err != nil:
			return local, age
		case h.Level == unix.IPPROTO_IP && h.Type == unix.IP_PKTINFO && len(data) >= unix.SizeofInet4Pktinfo:
			local = netip.AddrFrom4([4]byte(data[4:]))
		case h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_PKTINFO && len(data) >= unix.SizeofInet6Pktinfo:
			local = netip.AddrFrom16([16]byte(data))
		case h.Level == unix.SOL_SOCKET && h.Type == unix.SCM_TIMESTAMPNS && len(data) >= int(unsafe.Sizeof(unix.Timespec{})):
			age = time.Since(time.Unix((*unix.Timespec)(unsafe.Pointer(&data[0])).Unix()))
		}
		control = rest
	}
	return local, age
}

// sourceControl returns the control message that sends from local.
func sourceControl(local netip.Addr, is6 bool) []byte {
	switch {
	case !local.IsValid():
		return nil
	case is6:
		return unix.PktInfo6(&unix.Inet6Pktinfo{Addr: local.As16()})
	}
	return unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: local.As4()})
}
