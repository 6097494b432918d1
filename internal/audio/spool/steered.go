package spool

import (
	"time"

	"github.com/j52/j52/internal/audio/drift"
	"github.com/j52/j52/internal/audio/pcm"
)

// A ClockedSource may be a web stream, which comes at its own pace.
type ClockedSource interface {
	pcm.Source
	// Clocked reports whether the audio that was last read did.
	Clocked() bool
}

// Steered is a Queue that holds seconds, and resamples them to the pace of Take.
type Steered struct {
	reading
	start     time.Time
	reservoir *drift.Reservoir
}

// NewSteered starts reading a source, which it closes when done.
func NewSteered(src ClockedSource) *Steered {
	s := &Steered{start: time.Now(), reservoir: drift.NewReservoir(src.Format())}
	s.src, s.stop = src, make(chan struct{})
	go s.read(src)
	return s
}

func (s *Steered) read(src ClockedSource) {
	defer s.reservoir.End()
	defer src.Close()
	chunk := make([]float32, min(chunkSize, src.Format().Rate))
	for {
		n, err := src.Read(chunk)
		for taken := false; !taken; {
			var rest time.Duration
			taken, rest = s.reservoir.Write(time.Since(s.start), chunk[:n], src.Clocked())
			time.Sleep(rest)
			select {
			case <-s.stop:
				return
			default:
			}
		}
		if err != nil {
			s.end(err)
			return
		}
	}
}

// Take implements Queue.
func (s *Steered) Take(p []float32) (n int, ended bool) {
	return s.reservoir.Read(time.Since(s.start), p)
}
