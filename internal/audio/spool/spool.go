// Package spool reads audio files ahead of a live line, so that the line never
// waits for a disk or a pipe.
package spool

import (
	"errors"
	"io"
	"sync/atomic"

	"github.com/j52/j52/internal/audio/pcm"
)

// A Spool holds at most chunks × chunkSize values: a second of 48 kHz stereo.
const (
	chunks    = 24
	chunkSize = 4096
)

// A Spool is a source being read in the background.
type Spool struct {
	full, free chan []float32
	stop       chan struct{}
	// chunk is the one in use, and rest what is left of it.
	chunk, rest []float32
	err         atomic.Pointer[error]
}

// New starts reading a source, which it closes when done.
func New(src pcm.Source) *Spool {
	s := &Spool{full: make(chan []float32, chunks), free: make(chan []float32, chunks), stop: make(chan struct{})}
	for range chunks {
		s.free <- make([]float32, chunkSize)
	}
	go s.read(src)
	return s
}

func (s *Spool) read(src pcm.Source) {
	defer close(s.full)
	defer src.Close()
	for {
		select {
		case <-s.stop:
			return
		case chunk := <-s.free:
			n, err := src.Read(chunk[:chunkSize])
			s.full <- chunk[:n]
			if err == nil {
				continue
			}
			if !errors.Is(err, io.EOF) {
				s.err.Store(new(err))
			}
			return
		}
	}
}

// Take copies what is ready into p without waiting, and reports whether the
// source has ended with nothing left.
func (s *Spool) Take(p []float32) (n int, ended bool) {
	for {
		taken := copy(p[n:], s.rest)
		if n, s.rest = n+taken, s.rest[taken:]; n == len(p) {
			return n, false
		}
		if s.chunk != nil {
			s.free <- s.chunk
			s.chunk = nil
		}
		select {
		case chunk, ok := <-s.full:
			if !ok {
				return n, true
			}
			s.chunk, s.rest = chunk, chunk
		default:
			return n, false
		}
	}
}

// Err returns why the source failed, if it has.
func (s *Spool) Err() error {
	if err := s.err.Load(); err != nil {
		return *err
	}
	return nil
}

// Close stops the reading, without waiting for a read that is stuck.
func (s *Spool) Close() { close(s.stop) }
