package dgram

import (
	"encoding/binary"
	"net"
	"net/netip"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A socket's calls never block, so they are made raw. An ordinary one wakes the runtime's
// monitor thread and sets it polling every 20 µs, which costs more than the datagram does.

// A message holds the arguments of sendmsg(2) or recvmsg(2).
type message struct {
	header unix.Msghdr
	part   unix.Iovec
	// name has room for an address in either IP version.
	name unix.RawSockaddrInet6
}

func (m *message) name4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(&m.name))
}

// port returns the name's port, which has the same place in both versions.
func (m *message) port() []byte { return (*[2]byte)(unsafe.Pointer(&m.name.Port))[:] }

func (m *message) call(trap, fd uintptr, datagram, control []byte) (int, error) {
	m.part.Base = unsafe.SliceData(datagram)
	m.part.SetLen(len(datagram))
	m.header = unix.Msghdr{
		Name: (*byte)(unsafe.Pointer(&m.name)), Namelen: unix.SizeofSockaddrInet6,
		Iov: &m.part, Iovlen: 1, Control: unsafe.SliceData(control),
	}
	m.header.SetControllen(len(control))
	n, _, errno := unix.RawSyscall(trap, fd, uintptr(unsafe.Pointer(&m.header)), unix.MSG_DONTWAIT)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// sendingTo returns the call that sends to an address, which is in the socket's IP version.
func sendingTo(to netip.AddrPort, source []byte) func(fd uintptr, datagram []byte) error {
	m := new(message)
	if addr := to.Addr(); addr.Is4() {
		*m.name4() = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: addr.As4()}
	} else {
		m.name = unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: addr.As16(), Scope_id: zoneIndex(addr.Zone())}
	}
	binary.BigEndian.PutUint16(m.port(), to.Port())
	return func(fd uintptr, datagram []byte) error {
		_, err := m.call(unix.SYS_SENDMSG, fd, datagram, source)
		return err
	}
}

// reading is the state of a socket's Read.
type reading struct {
	message message
	into    []byte
	size    int
	err     error
	// try is made once, so that receive does not allocate.
	try func(fd uintptr) (done bool)
	// zones names the machine's interfaces that link-local datagrams have come by.
	zones map[uint32]string
}

// receive waits for a datagram, and puts its control messages in s.control.
func (s *socket) receive(p []byte) (n, controlSize int, from netip.AddrPort, err error) {
	r := &s.reading
	if r.try == nil {
		r.zones = map[uint32]string{}
		r.try = func(fd uintptr) bool {
			r.size, r.err = r.message.call(unix.SYS_RECVMSG, fd, r.into, s.control[:])
			return r.err != unix.EAGAIN //nolint:errorlint // call wraps nothing
		}
	}
	r.into = p
	if err := s.raw.Read(r.try); err != nil {
		return 0, 0, from, err
	}
	if r.err != nil {
		return 0, 0, from, r.err
	}
	return r.size, int(r.message.header.Controllen), r.sender(), nil
}

func (r *reading) sender() netip.AddrPort {
	m := &r.message
	port := binary.BigEndian.Uint16(m.port())
	if m.name.Family == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4(m.name4().Addr), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16(m.name.Addr).WithZone(r.zone(m.name.Scope_id)), port)
}

func (r *reading) zone(index uint32) string {
	name, known := r.zones[index]
	if known || index == 0 {
		return name
	}
	name = strconv.FormatUint(uint64(index), 10)
	if i, err := net.InterfaceByIndex(int(index)); err == nil {
		name = i.Name
	}
	r.zones[index] = name
	return name
}
