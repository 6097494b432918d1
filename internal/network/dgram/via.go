package dgram

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
)

// BindVia implements Network.
func (System) BindVia(via string, remote netip.Addr) (Socket, error) {
	all, err := interfaces()
	if err != nil {
		return nil, fmt.Errorf("cannot list the interfaces: %w", err)
	}
	way, err := chooseWay(all, via, remote.Unmap())
	if err != nil {
		return nil, err
	}
	// Tied to the device alone, a socket follows a change of its address.
	if way.device != "" && !way.fixed {
		s, err := System{}.Bind(netip.AddrPortFrom(anyLike(way.local), 0))
		if err != nil {
			return nil, err
		}
		if s.(*socket).bindToDevice(way.device) == nil {
			return s, nil
		}
		_ = s.Close()
	}
	s, err := System{}.Bind(netip.AddrPortFrom(way.local, 0))
	if err == nil && way.device != "" {
		_ = s.(*socket).bindToDevice(way.device) // without it, the routing table decides
	}
	return s, err
}

// An iface is one of the machine's network interfaces.
type iface struct {
	name         string
	up, loopback bool
	addrs        []netip.Addr
}

func interfaces() ([]iface, error) {
	list, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	all := make([]iface, len(list))
	for n, i := range list {
		const working = net.FlagUp | net.FlagRunning
		all[n] = iface{name: i.Name, up: i.Flags&working == working, loopback: i.Flags&net.FlagLoopback != 0}
		addrs, _ := i.Addrs() // one that has just gone has none
		for _, a := range addrs {
			if p, err := netip.ParsePrefix(a.String()); err == nil {
				all[n].addrs = append(all[n].addrs, p.Addr().Unmap())
			}
		}
	}
	return all, nil
}

func (i iface) has(a netip.Addr) bool {
	return i.loopback && a.IsLoopback() || slices.Contains(i.addrs, a.WithZone(""))
}

// A way is how a socket is held to one way out.
type way struct {
	device string // empty if the datagrams do not leave this machine
	local  netip.Addr
	fixed  bool // the user named the address
}

// chooseWay finds the way out that via names.
func chooseWay(all []iface, via string, remote netip.Addr) (way, error) {
	local, err := netip.ParseAddr(via)
	local, fixed := local.Unmap(), err == nil
	n := slices.IndexFunc(all, func(i iface) bool {
		if fixed {
			return i.has(local) && (local.Zone() == "" || local.Zone() == i.name)
		}
		return i.name == via
	})
	switch {
	case fixed && local.Is4() != remote.Is4():
		return way{}, fmt.Errorf("%v is an %s address, and cannot reach %v", local, family(local), remote)
	case n < 0 && fixed:
		return way{}, fmt.Errorf("no interface has the address %v", local)
	case n < 0:
		return way{}, errors.New("there is no interface " + via)
	}
	out := all[n]
	if !out.up {
		return way{}, errors.New(out.name + " is down")
	}
	if !fixed {
		// A link-local IPv6 address, which every interface has, reaches only its like.
		n := slices.IndexFunc(out.addrs, func(a netip.Addr) bool {
			return a.Is4() == remote.Is4() && (a.Is4() || a.IsLinkLocalUnicast() == remote.IsLinkLocalUnicast())
		})
		if n < 0 {
			return way{}, fmt.Errorf("%s has no %s address", out.name, family(remote))
		}
		local = out.addrs[n]
	}
	if local.Is6() && local.IsLinkLocalUnicast() {
		local = local.WithZone(out.name)
	}
	// Tied to a device, a socket would look for this machine out on that network.
	if slices.ContainsFunc(all, func(i iface) bool { return i.has(remote) }) {
		return way{local: local, fixed: fixed}, nil
	}
	if out.loopback {
		return way{}, fmt.Errorf("%s leads only to this machine, and not to %v", via, remote)
	}
	return way{out.name, local, fixed}, nil
}

func family(a netip.Addr) string {
	if a.Is4() {
		return "IPv4"
	}
	return "IPv6"
}

// anyLike returns the unspecified address of a's IP version.
func anyLike(a netip.Addr) netip.Addr {
	if a.Is4() {
		return netip.IPv4Unspecified()
	}
	return netip.IPv6Unspecified()
}
