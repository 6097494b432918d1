package udp

import (
	"net/netip"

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

// localAddress reads the one control message that was asked for: see ip(7) and
// ipv6(7).
func localAddress(control []byte) netip.Addr {
	if len(control) < unix.CmsgLen(unix.SizeofInet4Pktinfo) {
		return netip.Addr{}
	}
	data := control[unix.CmsgLen(0):]
	if len(data) >= unix.SizeofInet6Pktinfo {
		return netip.AddrFrom16([16]byte(data))
	}
	return netip.AddrFrom4([4]byte(data[4:]))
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
