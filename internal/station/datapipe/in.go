package datapipe

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"
)

// In is a stream to be sent. A nil *In has nothing to send.
type In struct {
	endpoint
	stop chan struct{}
	// direct is set in a file job, which may wait for its data.
	direct bool

	mu     sync.Mutex
	room   sync.Cond
	file   io.ReadCloser
	buffer bytes.Buffer
	ended  bool
	err    error
}

// OpenIn returns nil for an empty spec. On a live link Read never waits.
func OpenIn(spec string, live bool) (*In, error) {
	if spec == "" {
		return nil, nil
	}
	e, err := parse(spec, os.O_RDONLY, os.Stdin, live)
	if err != nil {
		return nil, err
	}
	f, err := e.openFirst(live)
	if err != nil {
		return nil, err
	}
	in := &In{endpoint: e, stop: make(chan struct{})}
	in.room.L = &in.mu
	if !live && e.finite {
		in.direct, in.file = true, f
		return in, nil
	}
	// Only a plain file is sure to end, so only that keeps a live call up.
	in.finite = e.finite && !e.namedPipe && spec != "-"
	go in.pump(f)
	return in, nil
}

func (in *In) pump(f io.ReadWriteCloser) {
	for {
		if f == nil {
			if f = in.reopen(in.stop); f == nil {
				return
			}
		}
		if !in.drain(f) {
			return
		}
		f = nil
		time.Sleep(reopenPause)
	}
}

// drain reads a file until it fails or the In is closed, closes it, and reports
// whether to open it again.
func (in *In) drain(f io.ReadCloser) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.file = f
	defer in.closeFile()
	var chunk [512]byte
	for !in.ended {
		in.mu.Unlock()
		n, err := f.Read(chunk[:])
		in.mu.Lock()
		for in.buffer.Len()+n > bufferSize && !in.ended {
			in.room.Wait()
		}
		if in.buffer.Write(chunk[:n]); err != nil && !in.ended {
			if in.comesAndGoes {
				return true
			}
			in.end(err)
		}
	}
	return false
}

// closeFile needs in.mu.
func (in *In) closeFile() {
	if in.file != nil {
		in.file.Close()
		in.file = nil
	}
}

func (in *In) end(err error) {
	in.ended = true
	if !errors.Is(err, io.EOF) {
		in.err = fmt.Errorf("reading data from %s: %w", in.spec, err)
	}
}

// topUp needs in.mu.
func (in *In) topUp() {
	for in.direct && in.buffer.Len() == 0 && !in.ended {
		in.buffer.Grow(bufferSize)
		chunk := in.buffer.AvailableBuffer()[:bufferSize]
		n, err := in.file.Read(chunk)
		if in.buffer.Write(chunk[:n]); err != nil {
			in.end(err)
		}
	}
}

// Read copies waiting data into p and returns the count.
func (in *In) Read(p []byte) int {
	if in == nil {
		return 0
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.topUp()
	in.room.Signal()
	return copy(p, in.buffer.Next(len(p)))
}

// Pending reports whether a stream that will end has more to give.
func (in *In) Pending() bool {
	if in == nil || !in.finite {
		return false
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.topUp()
	return in.buffer.Len() > 0 || !in.ended
}

// Close returns why reading failed, if it did.
func (in *In) Close() error {
	if in == nil {
		return nil
	}
	close(in.stop)
	in.mu.Lock()
	defer in.mu.Unlock()
	in.ended = true
	in.room.Signal()
	in.closeFile()
	return in.err
}
