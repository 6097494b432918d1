package datapipe

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"sync"
	"time"
)

// drainTime bounds the wait, at the end, for a reader that takes nothing.
const drainTime = 2 * time.Second

// Out is where a received stream goes. A nil *Out drops it.
type Out struct {
	endpoint
	stop, wake, done chan struct{}
	// direct is the file of a file job, which may wait for its reader.
	direct io.WriteCloser

	mu      sync.Mutex
	buffer  []byte
	dropped uint64
	err     error
}

// OpenOut returns nil for an empty spec. On a live link Write never waits.
func OpenOut(spec string, live bool) (*Out, error) {
	if spec == "" {
		return nil, nil
	}
	e, err := parse(spec, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, os.Stdout, live)
	if err != nil {
		return nil, err
	}
	f, err := e.openFirst(live)
	if err != nil {
		return nil, err
	}
	out := &Out{endpoint: e, stop: make(chan struct{}), wake: make(chan struct{}, 1), done: make(chan struct{})}
	if live {
		go out.pump(f)
	} else {
		out.direct = f
	}
	return out, nil
}

func (out *Out) pump(f io.ReadWriteCloser) {
	defer close(out.done)
	var chunk []byte
	for stopping := false; !stopping; {
		select {
		case <-out.wake:
		case <-out.stop:
			stopping = true
		}
		out.mu.Lock()
		chunk, out.buffer = out.buffer, chunk[:0]
		out.mu.Unlock()
		for rest := chunk; len(rest) > 0; {
			if f == nil {
				f = out.reopen(out.stop)
			}
			if f == nil {
				return
			}
			n, err := f.Write(rest)
			rest = rest[max(n, 0):]
			if err == nil {
				continue
			}
			f.Close()
			f = nil
			if !out.comesAndGoes {
				out.fail(err)
				return
			}
		}
	}
	if f != nil {
		out.fail(f.Close())
	}
}

func (out *Out) fail(err error) {
	if err != nil {
		out.mu.Lock()
		defer out.mu.Unlock()
		out.err = cmp.Or(out.err, fmt.Errorf("writing data to %s: %w", out.spec, err))
	}
}

// Write takes received data.
func (out *Out) Write(p []byte) {
	switch {
	case out == nil:
	case out.direct != nil:
		_, err := out.direct.Write(p)
		out.fail(err)
	default:
		out.mu.Lock()
		n := min(len(p), bufferSize-len(out.buffer))
		out.buffer, out.dropped = append(out.buffer, p[:n]...), out.dropped+uint64(len(p)-n)
		out.mu.Unlock()
		select {
		case out.wake <- struct{}{}:
		default:
		}
	}
}

// Fault says in plain words why data is being lost here, or is empty.
func (out *Out) Fault() string {
	if out == nil {
		return ""
	}
	out.mu.Lock()
	defer out.mu.Unlock()
	switch {
	case out.err != nil:
		return "this end: " + out.err.Error()
	case len(out.buffer) == bufferSize:
		return "this end: " + out.spec + " is not taking data"
	}
	return ""
}

// Close delivers what is left, and returns an error if anything was lost here.
func (out *Out) Close() error {
	if out == nil {
		return nil
	}
	close(out.stop)
	if out.direct != nil {
		out.fail(out.direct.Close())
	} else {
		select {
		case <-out.done:
		case <-time.After(drainTime):
			out.fail(os.ErrDeadlineExceeded)
		}
	}
	out.mu.Lock()
	defer out.mu.Unlock()
	if out.err == nil && out.dropped > 0 {
		return fmt.Errorf("%s did not keep up: %d octets of data were dropped", out.spec, out.dropped)
	}
	return out.err
}
