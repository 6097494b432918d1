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

// A Spool is a Queue that alters nothing.
type Spool struct {
	reading
	full, free chan []float32
	// chunk is the one in use, and rest what is left of it.
	chunk, rest []float32
}

// New starts reading a source, which it closes when done.
func New(src pcm.Source) *Spool {
	s := &Spool{full: make(chan []float32, chunks), free: make(chan []float32, chunks)}
	s.src, s.stop = src, make(chan struct{})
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
			if err != nil {
				s.end(err)
				return
			}
		}
	}
}

// Take implements Queue.
func (s *Spool) Take(p []float32) (n int, ended bool) {
	for {
		taken := copy(p[n:], s.rest)
		n, s.rest = n+taken, s.rest[taken:]
		if n == len(p) {
			return n, false
		}
		if s.chunk != nil {
			s.free <- s.chunk
			s.chunk = nil
		}
		select {
		case chunk, ok := <-s.full:
			if !ok {
				clear(p[n:])
				return n, true
			}
			s.chunk, s.rest = chunk, chunk
		default:
			clear(p[n:])
			return n, false
		}
	}
}
