//go:build portaudio && unix

package soundcard

import (
	"os"

	"golang.org/x/sys/unix"
)

// privateOutput moves standard output to where no C library will print on it.
func privateOutput() *os.File {
	fd, err := unix.FcntlInt(os.Stdout.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil || unix.Dup2(unix.Stderr, unix.Stdout) != nil {
		return os.Stdout
	}
	return os.NewFile(uintptr(fd), "parent")
}

// hurry asks for a higher priority, which the system may well refuse.
func hurry() { _ = unix.Setpriority(unix.PRIO_PROCESS, 0, -11) }
