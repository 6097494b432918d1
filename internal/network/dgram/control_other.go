//go:build !linux

package dgram

import (
	"errors"
	"net/netip"
	"time"
)

// Elsewhere than on Linux, the system chooses the address that replies come from,
// a datagram arrives when it is read, no refusal is seen, and a socket is held to
// an interface only by its address.

func (s *socket) bindToDevice(string) error           { return errors.ErrUnsupported }
func (s *socket) learnLocalAddresses()                {}
func (s *socket) WatchRefusals()                      {}
func (s *socket) takeReports() bool                   { return false }
func (s *socket) learnArrivalTimes()                  {}
func parseControl([]byte) (netip.Addr, time.Duration) { return netip.Addr{}, 0 }
func sourceControl(netip.Addr, bool) []byte           { return nil }

func (s *socket) hearOnlyOwnGroups() {}

// reading is empty, since the net package keeps the state of a Read.
type reading struct{}

func (s *socket) receive(p []byte) (n, controlSize int, from netip.AddrPort, err error) {
	n, controlSize, _, from, err = s.conn.ReadMsgUDPAddrPort(p, s.control[:])
	return n, controlSize, from, err
}
