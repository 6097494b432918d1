package output

import (
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

func TestSteadyPipeKeepsRealTime(t *testing.T) {
	now := time.Unix(0, 0)
	s, mono := steady{until: now, filling: true}, pcm.Format{Rate: 8000, Channels: 1}
	var written, filled time.Duration
	// A call gives 20 ms at every period, or nothing if block is nil.
	run := func(length, period time.Duration, block []float32) {
		for end := now.Add(length); now.Before(end); now = now.Add(period) {
			if block != nil && s.admit(mono, block, now) {
				written += tick
			}
			added := time.Duration(s.due(now)) * tick
			written, filled = written+added, filled+added
		}
	}
	tone, silence := slices.Repeat([]float32{0.5}, 160), make([]float32, 160)
	run(10*time.Second, tick, nil)
	run(5*time.Second, tick, tone)
	run(time.Second, tick, nil)
	// The call now makes up for that second, which has been filled already.
	run(time.Millisecond, time.Millisecond/50, silence)
	run(4*time.Second, tick, tone)
	if off := written - 20*time.Second; off < 0 || off > steadySlack+2*tick {
		t.Errorf("%v written in 20 s", written)
	}
	filled = 0
	run(2*time.Hour, tick+tick/2000, tone)
	if filled > 0 {
		t.Errorf("%v of silence was put into a call whose clock is 500 ppm slow", filled)
	}
}
