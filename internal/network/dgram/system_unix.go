//go:build unix

package dgram

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"syscall"
	"time"
)

const errAddressInUse, errNoSuchAddress = syscall.EADDRINUSE, syscall.EADDRNOTAVAIL

// maxTries bounds the attempts at one datagram. While refusals are watched, an
// ICMP report about any earlier datagram makes one attempt fail.
const maxTries = 4

// A writer makes the system call itself. The net package would always wait for
// room behind a stalled interface, and cannot choose the source without allocating.
type writer struct {
	*socket
	datagram []byte
	err      error
	// These are made once, so that write does not allocate.
	try      func(fd uintptr)
	tryAgain func(fd uintptr) (done bool)
}

func (s *socket) Writer(to Route) Writer {
	addr := to.Remote.Addr()
	switch {
	case s.is6 && addr.IsValid():
		addr = netip.AddrFrom16(addr.As16()).WithZone(addr.Zone())
	case addr.Unmap().Is4():
		addr = addr.Unmap()
	default:
		err := fmt.Errorf("cannot send to %v from %v", to.Remote, s.Addr())
		return func([]byte, time.Duration) error { return err }
	}
	w := &writer{socket: s}
	send := sendingTo(netip.AddrPortFrom(addr, to.Remote.Port()), sourceControl(to.Local, s.is6))
	w.try = func(fd uintptr) { w.err = send(fd, w.datagram) }
	w.tryAgain = func(fd uintptr) bool {
		w.try(fd)
		return !w.full()
	}
	return w.write
}

func zoneIndex(zone string) uint32 {
	if zone == "" {
		return 0
	}
	if i, err := net.InterfaceByName(zone); err == nil {
		return uint32(i.Index)
	}
	n, _ := strconv.ParseUint(zone, 10, 32)
	return uint32(n)
}

func (w *writer) full() bool { return errors.Is(w.err, syscall.EAGAIN) }

func (w *writer) write(datagram []byte, patience time.Duration) error {
	w.datagram = datagram
	for range maxTries {
		if err := w.raw.Control(w.try); err != nil {
			return err
		}
		if w.err == nil || w.full() || !w.watched.Load() {
			break
		}
		w.takeReports()
	}
	if w.full() && patience > 0 {
		_ = w.conn.SetWriteDeadline(time.Now().Add(patience))
		if err := w.raw.Write(w.tryAgain); err != nil {
			return err
		}
	}
	return w.err
}
