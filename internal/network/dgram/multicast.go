package dgram

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// Join opens a socket that receives a multicast group, by the interface that via
// names or, with none, by the system's choice. Other programs may join it too.
func (System) Join(group netip.AddrPort, via string) (Socket, error) {
	device, err := groupDevice(group.Addr(), via)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenMulticastUDP("udp", device, net.UDPAddrFromAddrPort(group))
	if err != nil {
		return nil, fmt.Errorf("cannot join %v (via= names the interface): %w", group.Addr(), err)
	}
	s := newSocket(conn)
	s.hearOnlyOwnGroups()
	return s, nil
}

// BindForGroup opens a socket on any port, whose datagrams to a multicast group may
// make so many hops. via is as in Join.
func (System) BindForGroup(group netip.Addr, via string, hops int) (Socket, error) {
	device, err := groupDevice(group, via)
	if err != nil {
		return nil, err
	}
	s, err := System{}.Bind(netip.AddrPortFrom(anyLike(group), 0))
	if err != nil {
		return nil, err
	}
	conn := s.(*socket).conn
	var setDevice func(*net.Interface) error
	if group.Is4() {
		c := ipv4.NewPacketConn(conn)
		setDevice, err = c.SetMulticastInterface, c.SetMulticastTTL(hops)
	} else {
		c := ipv6.NewPacketConn(conn)
		setDevice, err = c.SetMulticastInterface, c.SetMulticastHopLimit(hops)
	}
	if err == nil && device != nil {
		err = setDevice(device)
	}
	if err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("cannot send to %v: %w", group, err)
	}
	return s, nil
}

// groupDevice returns nil if neither via nor the group's zone names an interface.
func groupDevice(group netip.Addr, via string) (*net.Interface, error) {
	via = cmp.Or(via, group.Zone())
	if via == "" {
		return nil, nil
	}
	if local, err := netip.ParseAddr(via); err == nil {
		all, _ := interfaces()
		for _, i := range all {
			if i.has(local) {
				via = i.name
			}
		}
	}
	device, err := net.InterfaceByName(via)
	if err != nil {
		return nil, fmt.Errorf("there is no interface %s", via)
	}
	return device, nil
}
