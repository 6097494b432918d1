//go:build !linux

package udp

import (
	"net/netip"
	"time"
)

// Elsewhere than on Linux, the system chooses the address that replies come from,
// and a datagram arrives when it is read.

func (s *socket) learnLocalAddresses() error          { return nil }
func (s *socket) learnArrivalTimes()                  {}
func parseControl([]byte) (netip.Addr, time.Duration) { return netip.Addr{}, 0 }
func sourceControl(netip.Addr, bool) []byte           { return nil }
