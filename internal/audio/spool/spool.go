// Package spool reads audio files ahead of a live line, so that the line never
// waits for a disk or a pipe.
package spool

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"github.com/j52/j52/internal/audio/pcm"
)

// A Spool holds at most chunks × chunkSize values: a second of 48 kHz stereo.
const (
	chunks    = 24
	chunkSize = 4096
	// refill is the room at which a reader that has filled the Spool is woken.
	refill = 4 * chunkSize
)

// A Queue is a source being read in the background.
type Queue interface {
	// Take fills p without waiting. It returns how much of that is audio, the rest
	// being silence, and whether the source has ended with nothing left.
	Take(p []float32) (n int, ended bool)
	// Err returns why the source failed, if it has.
	Err() error
	// Close stops the reading, without waiting for a read that is stuck.
	Close()
}

// reading is what a Queue shares with its goroutine.
type reading struct {
	src  pcm.Source
	stop chan struct{}
	err  atomic.Pointer[error]
}

func (r *reading) end(err error) {
	if !errors.Is(err, io.EOF) {
		r.err.Store(new(err))
	}
}

// Err implements Queue.
func (r *reading) Err() error {
	if err := r.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Close implements Queue.
func (r *reading) Close() {
	close(r.stop)
	if src, ok := r.src.(interface{ Interrupt() }); ok {
		src.Interrupt()
	}
}

// A Spool is a Queue that alters nothing. It holds as much however little each
// read gives, since a pipe's writer may send a millisecond at a time.
type Spool struct {
	reading
	// taken wakes a reader that is waiting for room.
	taken chan struct{}

	mu sync.Mutex
	// ring holds size values from start on. ended says that no more will come.
	ring        []float32
	start, size int
	ended       bool
}

// New starts reading a source, which it closes when done.
func New(src pcm.Source) *Spool {
	s := &Spool{taken: make(chan struct{}, 1), ring: make([]float32, chunks*chunkSize)}
	s.src, s.stop = src, make(chan struct{})
	go s.read(src)
	return s
}

func (s *Spool) read(src pcm.Source) {
	defer s.put(nil, true)
	defer src.Close()
	chunk := make([]float32, chunkSize)
	for s.awaitRoom() {
		n, err := src.Read(chunk)
		s.put(chunk[:n], false)
		if err != nil {
			s.end(err)
			return
		}
	}
}

// awaitRoom waits until a chunk would fit, and reports false if the Spool is closed first.
func (s *Spool) awaitRoom() bool {
	for {
		select {
		case <-s.stop:
			return false
		default:
		}
		s.mu.Lock()
		room := len(s.ring) - s.size
		s.mu.Unlock()
		if room >= chunkSize {
			return true
		}
		select {
		case <-s.stop:
		case <-s.taken:
		}
	}
}

func (s *Spool) put(p []float32, last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := copy(s.ring[(s.start+s.size)%len(s.ring):], p)
	copy(s.ring, p[n:])
	s.size, s.ended = s.size+len(p), last
}

// Take implements Queue.
func (s *Spool) Take(p []float32) (n int, ended bool) {
	s.mu.Lock()
	n = min(len(p), s.size)
	first := copy(p[:n], s.ring[s.start:])
	copy(p[first:n], s.ring)
	s.start, s.size = (s.start+n)%len(s.ring), s.size-n
	ended = s.ended && n < len(p)
	room := len(s.ring) - s.size
	s.mu.Unlock()
	clear(p[n:])
	if room < refill {
		return n, ended
	}
	select {
	case s.taken <- struct{}{}:
	default:
	}
	return n, ended
}
