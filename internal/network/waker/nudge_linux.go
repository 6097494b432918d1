package waker

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A nudge is a kernel timer among the files that the runtime polls. Nothing reads it:
// its expiry ends the poll, and the runtime then looks at its own timers. A nil nudge
// does nothing.
type nudge struct {
	file *os.File
	fd   uintptr
}

// newNudge returns nil if the system has no timer to give.
func newNudge() *nudge {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil
	}
	return &nudge{file: os.NewFile(uintptr(fd), "timerfd"), fd: uintptr(fd)}
}

func (n *nudge) after(d time.Duration) {
	if n == nil || n.file == nil {
		return
	}
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}
	// The call cannot block, and an ordinary one would wake the runtime's monitor.
	// If it fails, the timer is only late.
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, n.fd, 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0)
}

func (n *nudge) close() {
	if n != nil && n.file != nil {
		n.file.Close()
		n.file = nil
	}
}
