// Package datapipe joins a user's byte stream to a link: a file, a pipe or a
// serial port, at either end of the ancillary, low-speed or frame-mode channel.
package datapipe

import (
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/usage"
)

const (
	// bufferSize bounds the data that waits in each direction.
	bufferSize = 64 << 10
	// reopenPause is the wait before a serial port or named pipe is tried again.
	reopenPause = time.Second
)

// Path returns the file that a spec names, or "" if it names none.
func Path(spec string) string {
	if strings.HasPrefix(spec, "serial:") {
		return ""
	}
	return spec
}

// An endpoint is something that can be opened, perhaps again and again.
type endpoint struct {
	spec string
	open func() (io.ReadWriteCloser, error)
	// comesAndGoes is set for a named pipe, whose other end may, and for a serial
	// port, which may be unplugged. finite is set for all but devices.
	comesAndGoes, finite, namedPipe bool
	// regular is set for a plain file, on standard input too.
	regular bool
}

// parse takes "-", serial:DEVICE[@BAUD], or a path to open with flags.
func parse(spec string, flags int, standard *os.File, live bool) (endpoint, error) {
	e := endpoint{spec: spec, finite: true}
	if port, ok := strings.CutPrefix(spec, "serial:"); ok {
		device, speed, given := strings.Cut(port, "@")
		baud, err := strconv.Atoi(speed)
		if !given {
			baud, err = 9600, nil
		}
		if err != nil || baud <= 0 || device == "" {
			return e, usage.Errorf("%q is no serial port: write it like serial:/dev/ttyUSB0@9600", spec)
		}
		e.comesAndGoes, e.finite = true, false
		e.open = func() (io.ReadWriteCloser, error) { return openSerial(device, baud) }
		return e, nil
	}
	if spec == "-" {
		info, err := standard.Stat()
		e.regular = err == nil && info.Mode().IsRegular()
		e.open = func() (io.ReadWriteCloser, error) { return standard, nil }
		return e, nil
	}
	if info, err := os.Stat(spec); err == nil {
		e.namedPipe, e.finite = info.Mode()&fs.ModeNamedPipe != 0, info.Mode()&fs.ModeDevice == 0
		e.comesAndGoes, e.regular = e.namedPipe, info.Mode().IsRegular()
	}
	if e.namedPipe && live && flags == os.O_RDONLY {
		// As one of its own writers it never sees the pipe end, so no other
		// writer can be cut off between a close and the next open.
		flags = os.O_RDWR
	}
	e.open = func() (io.ReadWriteCloser, error) { return os.OpenFile(spec, flags, 0o666) }
	return e, nil
}

// openFirst opens an endpoint now, so that a mistake shows at once, unless that
// would keep a live link waiting for the other end of a named pipe.
func (e endpoint) openFirst(live bool) (io.ReadWriteCloser, error) {
	if live && e.namedPipe {
		return nil, nil
	}
	return e.open()
}

// reopen tries until it succeeds, or returns nil once stop is closed.
func (e endpoint) reopen(stop <-chan struct{}) io.ReadWriteCloser {
	for {
		if f, err := e.open(); err == nil {
			return f
		}
		select {
		case <-stop:
			return nil
		case <-time.After(reopenPause):
		}
	}
}
