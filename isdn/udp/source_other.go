//go:build !linux

package udp

import "net/netip"

// Elsewhere than on Linux, the system chooses the address that replies come from.

func (s *socket) learnLocalAddresses() error { return nil }
func localAddress([]byte) netip.Addr         { return netip.Addr{} }
func sourceControl(netip.Addr, bool) []byte  { return nil }
