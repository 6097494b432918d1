//go:build !linux

package dgram

import (
	"net/netip"
	"time"
)

// Elsewhere than on Linux, the system chooses the address that replies come from,
// a datagram arrives when it is read, and no refusal is seen.

func (s *socket) learnLocalAddresses()                {}
func (s *socket) WatchRefusals()                      {}
func (s *socket) takeReports() bool                   { return false }
func (s *socket) learnArrivalTimes()                  {}
func parseControl([]byte) (netip.Addr, time.Duration) { return netip.Addr{}, 0 }
func sourceControl(netip.Addr, bool) []byte           { return nil }
