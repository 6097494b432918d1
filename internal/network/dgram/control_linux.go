package dgram

import (
	"encoding/binary"
	"net/netip"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// enable turns a socket option on. Each is one that a line can do without.
func (s *socket) enable(level, option int) {
	_ = s.raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), level, option, 1) })
}

// bindToDevice sends by one interface, whichever the routing table prefers. Before
// Linux 5.7 it needs CAP_NET_RAW.
func (s *socket) bindToDevice(name string) (err error) {
	_ = s.raw.Control(func(fd uintptr) { err = unix.BindToDevice(int(fd), name) })
	return err
}

// learnLocalAddresses has each datagram say which of the machine's addresses it
// was sent to.
func (s *socket) learnLocalAddresses() {
	if s.is6 {
		s.enable(unix.IPPROTO_IPV6, unix.IPV6_RECVPKTINFO)
	} else {
		s.enable(unix.IPPROTO_IP, unix.IP_PKTINFO)
	}
}

// learnArrivalTimes has the kernel stamp each datagram. The wait for this process
// to be run is then not taken for jitter, which a deeper buffer would not cure.
func (s *socket) learnArrivalTimes() { s.enable(unix.SOL_SOCKET, unix.SO_TIMESTAMPNS) }

func (s *socket) WatchRefusals() {
	s.watched.Store(true)
	s.enable(unix.IPPROTO_IP, unix.IP_RECVERR)
	if s.is6 {
		s.enable(unix.IPPROTO_IPV6, unix.IPV6_RECVERR)
	}
}

// takeReports empties the socket's queue of errors (ip(7), IP_RECVERR), which
// would otherwise fill its receive buffer. It reports whether there were any.
func (s *socket) takeReports() (found bool) {
	const most = 64 // at a time, so that a flood of them cannot hold up a line
	if !s.watched.Load() {
		return false
	}
	_ = s.raw.Control(func(fd uintptr) {
		var buf [256]byte
		for range most {
			_, size, _, to, err := unix.Recvmsg(int(fd), buf[:1], buf[8:], unix.MSG_ERRQUEUE)
			if err != nil {
				return
			}
			found = true
			if !isRefusal(buf[8:][:size]) {
				continue
			}
			switch to := to.(type) {
			case *unix.SockaddrInet4:
				s.noteRefusal(netip.AddrPortFrom(netip.AddrFrom4(to.Addr), uint16(to.Port)))
			case *unix.SockaddrInet6:
				s.noteRefusal(netip.AddrPortFrom(netip.AddrFrom16(to.Addr).Unmap(), uint16(to.Port)))
			}
		}
	})
	return found
}

// isRefusal reports whether a queued error is "port unreachable".
func isRefusal(control []byte) bool {
	for len(control) >= unix.CmsgLen(0) {
		h, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			break
		}
		isError := h.Level == unix.IPPROTO_IP && h.Type == unix.IP_RECVERR || h.Level == unix.IPPROTO_IPV6 && h.Type == unix.IPV6_RECVERR
		if isError && len(data) >= 4 {
			return unix.Errno(binary.NativeEndian.Uint32(data)) == unix.ECONNREFUSED
		}
		control = rest
	}
	return false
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

// hearOnlyOwnGroups keeps out the groups that other sockets have joined on the same port.
func (s *socket) hearOnlyOwnGroups() {
	_ = s.raw.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	})
}
