//go:build portaudio && unix

package soundcard

import (
	"errors"
	"os"
	"strconv"
	"time"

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

// hurry asks for a higher priority, which the system may well refuse. Linux
// gives each thread its own.
func hurry() {
	const nice = -11
	_ = unix.Setpriority(unix.PRIO_PROCESS, 0, nice)
	threads, _ := os.ReadDir("/proc/self/task")
	for _, thread := range threads {
		if id, err := strconv.Atoi(thread.Name()); err == nil {
			_ = unix.Setpriority(unix.PRIO_PROCESS, id, nice)
		}
	}
}

// takeTurn keeps the workers of every j52 on this machine from starting at once.
// PortAudio lists ALSA's cards by opening each, and leaves out one that another
// process is just then listing. A worker that hangs holds up the rest for maxTurn.
func takeTurn() (end func()) { return lockFolder("/dev/snd") }

const maxTurn = startLimit / 2

func lockFolder(path string) (unlock func()) {
	cards, err := os.Open(path)
	if err != nil {
		return func() {}
	}
	for start := time.Now(); time.Since(start) < maxTurn; time.Sleep(10 * time.Millisecond) {
		if err := unix.Flock(int(cards.Fd()), unix.LOCK_EX|unix.LOCK_NB); !errors.Is(err, unix.EWOULDBLOCK) {
			break
		}
	}
	return func() { cards.Close() }
}
