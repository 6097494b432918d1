package spool

import (
	"errors"
	"testing"
	"testing/synctest"

	"github.com/j52/j52/internal/audio/pcm"
)

// A tap gives rising numbers, as many as it is told to at a time.
type tap struct {
	counts chan int
	next   float32
	closed bool
}

var errDry = errors.New("dry")

func (*tap) Format() pcm.Format { return pcm.Format{Rate: 8000, Channels: 1} }
func (t *tap) Close() error     { t.closed = true; return nil }

func (t *tap) Read(p []float32) (int, error) {
	n, ok := <-t.counts
	if !ok {
		return 0, errDry
	}
	for i := range n {
		p[i] = t.next
		t.next++
	}
	return n, nil
}

func TestNeverWaitsAndLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		src := &tap{counts: make(chan int, 100)}
		s, p := New(src), make([]float32, 100*chunkSize)
		if n, ended := s.Take(p); n != 0 || ended {
			t.Errorf("a stuck source gave %d, %v", n, ended)
		}
		for range 100 {
			src.counts <- 1000
		}
		close(src.counts)
		// It stops when another whole chunk might not fit.
		if synctest.Wait(); len(src.counts) != 100-((chunks-1)*chunkSize/1000+1) {
			t.Errorf("%d reads ahead", 100-len(src.counts))
		}
		got := 0
		for ended := false; !ended; synctest.Wait() {
			var n int
			n, ended = s.Take(p[got:][:777])
			got += n
		}
		if got != 100_000 || p[54321] != 54321 || !errors.Is(s.Err(), errDry) || !src.closed {
			t.Errorf("%d values, then %v", got, s.Err())
		}
	})
}

// A trickle gives one numbered value at each read.
type trickle struct{ given float32 }

func (*trickle) Format() pcm.Format { return pcm.Format{Rate: 48000, Channels: 1} }
func (*trickle) Close() error       { return nil }

func (s *trickle) Read(p []float32) (int, error) {
	s.given++
	p[0] = s.given
	return 1, nil
}

func TestSmallReadsFillItAllTheSame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New(new(trickle))
		defer s.Close()
		p := make([]float32, 70_000)
		for round := range 3 {
			synctest.Wait()
			if n, _ := s.Take(p); n != len(p) || p[0] != float32(round*n+1) || p[n-1] != float32((round+1)*n) {
				t.Fatalf("round %d: %d values, from %v", round, n, p[0])
			}
		}
	})
}
