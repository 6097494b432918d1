package datapipe

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
)

// In is a stream to be sent. A nil *In has nothing to send.
type In struct {
	endpoint
	stop chan struct{}
	// direct is the file of a file job, which may wait for its data.
	direct io.ReadCloser

	mu     sync.Mutex
	room   sync.Cond
	buffer bytes.Buffer
	ended  bool
	err    error
}

// OpenIn returns nil for an empty spec. On a live link Read never waits.
func OpenIn(spec string, live bool) (*In, error) {
	if spec == "" {
		return nil, nil
	}
	e, err := parse(spec, os.O_RDONLY, os.Stdin)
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
		in.direct = f
		return in, nil
	}
	// Only a plain file is sure to end, so only that keeps a live call up.
	in.finite = e.finite && !e.namedPipe && spec != "-"
	go in.pump(f)
	return in, nil
}

func (in *In) pump(f io.ReadWriteCloser) {
	var chunk [512]byte
	for {
		if f == nil {
			if f = in.reopen(in.stop); f == nil {
				return
			}
		}
		n, err := f.Read(chunk[:])
		in.mu.Lock()
		for in.buffer.Len()+n > bufferSize && !in.ended {
			in.room.Wait()
		}
		in.buffer.Write(chunk[:n])
		if err != nil && !in.comesAndGoes {
			in.end(err)
		}
		ended := in.ended
		in.mu.Unlock()
		if err != nil || ended {
			f.Close()
			f = nil
		}
		if ended {
			return
		}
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
	for in.direct != nil && in.buffer.Len() == 0 && !in.ended {
		in.buffer.Grow(bufferSize)
		chunk := in.buffer.AvailableBuffer()[:bufferSize]
		n, err := in.direct.Read(chunk)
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
	if in.direct != nil {
		in.direct.Close()
	}
	return in.err
}
