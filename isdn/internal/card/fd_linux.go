package card

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// An FD is a non-blocking descriptor that can be waited on while another
// goroutine closes it. Its other methods must not overlap Close.
type FD struct {
	num      int
	file     *os.File
	raw      syscall.RawConn
	readable func(uintptr) bool
}

// NewFD takes charge of a non-blocking descriptor. The descriptor must be fully
// set up: it is put into the runtime's poller, and DAHDI changes what a
// descriptor polls when it is given its channel.
func NewFD(num int) *FD {
	f := &FD{num: num, file: os.NewFile(uintptr(num), "card")}
	f.raw, _ = f.file.SyscallConn() // fails only for a nil file
	f.readable = func(uintptr) bool { return f.Ready(unix.POLLIN | unix.POLLPRI) }
	return f
}

// Ready reports whether one of the poll events, or an error, is pending.
func (f *FD) Ready(events int16) bool {
	fds := [1]unix.PollFd{{Fd: int32(f.num), Events: events}}
	n, err := unix.Poll(fds[:], 0)
	return n > 0 || err != nil
}

// Wait returns when there is something to read, or after d.
func (f *FD) Wait(d time.Duration) {
	if f.file.SetReadDeadline(time.Now().Add(d)) != nil {
		time.Sleep(d) // closed, or not pollable: do not spin
		return
	}
	_ = f.raw.Read(f.readable) // the next Read reports any failure
}

// Read is read(2).
func (f *FD) Read(p []byte) (int, error) { return unix.Read(f.num, p) }

// Write is write(2).
func (f *FD) Write(p []byte) (int, error) { return unix.Write(f.num, p) }

// Num returns the descriptor's number, for Ioctl.
func (f *FD) Num() int { return f.num }

// Close returns when the kernel has let go of the channel.
func (f *FD) Close() error { return f.file.Close() }

// Ioctl is ioctl(2) with a pointer to arg.
func Ioctl[T any](fd int, request uintptr, arg *T) error {
	if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(arg))); errno != 0 {
		return errno
	}
	return nil
}
