package dgram

import (
	"time"

	"golang.org/x/sys/windows"
)

const errAddressInUse, errNoSuchAddress = windows.WSAEADDRINUSE, windows.WSAEADDRNOTAVAIL

// Writer leaves a write with no patience to the system, which has no way to try one.
func (s *socket) Writer(to Route) Writer {
	return func(datagram []byte, patience time.Duration) error {
		var deadline time.Time
		if patience > 0 {
			deadline = time.Now().Add(patience)
		}
		_ = s.conn.SetWriteDeadline(deadline)
		_, err := s.conn.WriteToUDPAddrPort(datagram, to.Remote)
		return err
	}
}
