package misdn

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/isdn/internal/card"
)

func newSocket(protocol int) (int, error) {
	fd, err := unix.Socket(unix.AF_ISDN, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, protocol)
	switch {
	case err == nil:
		return fd, nil
	case errors.Is(err, unix.EAFNOSUPPORT):
		return 0, errors.New("mISDN is not loaded: modprobe the card's driver (hfcpci, hfcmulti, hfcsusb or avmfritz), or use DAHDI if this kernel has no mISDN; under systemd, allow AF_ISDN in RestrictAddressFamilies=")
	case errors.Is(err, unix.EACCES) || errors.Is(err, unix.EPERM):
		return 0, fmt.Errorf("mISDN socket: %w: let this program use AF_ISDN in its sandbox or security policy", err)
	}
	return 0, fmt.Errorf("mISDN socket: %w", err)
}

// A socket is one channel of a port.
type socket struct {
	*card.FD
	in, out [headerLen + maxData]byte
}

func bind(protocol, port, channel int) (*socket, error) {
	fd, err := newSocket(protocol)
	if err != nil {
		return nil, err
	}
	// unix.Bind knows no such address.
	addr := sockaddr{family: unix.AF_ISDN, dev: uint8(port), channel: uint8(channel)}
	if _, _, errno := unix.Syscall(unix.SYS_BIND, uintptr(fd), uintptr(unsafe.Pointer(&addr)), unsafe.Sizeof(addr)); errno != 0 {
		_ = unix.Close(fd)
		if errno == unix.EBUSY {
			return nil, errors.New("in use by another programme or program")
		}
		return nil, errno
	}
	return &socket{FD: card.NewFD(fd)}, nil
}

// receive returns the next message, or a zero header if there is none. The data
// is valid until the next call.
func (s *socket) receive() (header, []byte, error) {
	n, err := s.Read(s.in[:])
	switch {
	case errors.Is(err, unix.EAGAIN):
		return header{}, nil, nil
	case err != nil:
		return header{}, nil, err
	case n < headerLen:
		return header{}, nil, unix.ENODEV // the kernel has closed its end
	}
	return header{binary.NativeEndian.Uint32(s.in[:]), binary.NativeEndian.Uint32(s.in[4:])}, s.in[headerLen:n], nil
}

func (s *socket) send(prim uint32, data []byte) error {
	b := binary.NativeEndian.AppendUint32(s.out[:0], prim)
	_, err := s.Write(append(binary.NativeEndian.AppendUint32(b, idAny), data...))
	return err
}
