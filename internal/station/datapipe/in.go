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

const (
	// Data from a live source is stale once it has waited for shelfLife.
	shelfLife = 5 * time.Second
	// A line that has asked for no data for idleTime is not carrying any.
	idleTime = time.Second
)

// An arrival is a run of the octets that wait.
type arrival struct {
	size int
	at   time.Time
}

// In is a stream to be sent. A nil *In has nothing to send.
type In struct {
	endpoint
	stop chan struct{}
	// direct is set in a file job, which may wait for its data.
	direct bool
	// perishable is set for a live source, as against a file.
	perishable bool

	mu     sync.Mutex
	room   sync.Cond
	file   io.ReadCloser
	buffer bytes.Buffer
	// arrivals divide up the buffer of a perishable stream, oldest first.
	arrivals []arrival
	// asked is when the line last asked for data.
	asked time.Time
	ended bool
	err   error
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
	in.perishable = live && !e.regular
	go in.pump(f)
	return in, nil
}

func (in *In) pump(f io.ReadWriteCloser) {
	for {
		if f == nil {
			f = in.reopen(in.stop)
		}
		if f == nil || !in.drain(f) {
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
		arrived := time.Now()
		in.mu.Lock()
		for in.buffer.Len()+n > bufferSize && !in.ended {
			in.room.Wait()
		}
		in.buffer.Write(chunk[:n])
		if in.perishable && n > 0 {
			in.arrivals = append(in.arrivals, arrival{n, arrived})
		}
		if err != nil && !in.ended {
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
		in.buffer.Write(chunk[:n])
		if err != nil {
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
	if in.perishable {
		in.asked = time.Now()
	}
	return copy(p, in.take(len(p)))
}

// take needs in.mu.
func (in *In) take(n int) []byte {
	data := in.buffer.Next(n)
	for rest := len(data); rest > 0 && in.perishable; {
		first := &in.arrivals[0]
		used := min(rest, first.size)
		first.size -= used
		rest -= used
		if first.size == 0 {
			in.arrivals = in.arrivals[1:]
		}
	}
	in.room.Signal()
	return data
}

// Expire drops what a live source gave too long ago, unless a line is carrying
// the stream, however slowly. It returns the number of octets dropped.
func (in *In) Expire() (dropped int) {
	if in == nil || !in.perishable {
		return 0
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if time.Since(in.asked) < idleTime {
		return 0
	}
	for len(in.arrivals) > 0 && time.Since(in.arrivals[0].at) > shelfLife {
		dropped += len(in.take(in.arrivals[0].size))
	}
	return dropped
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
