package output

import (
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
)

// steadySlack is how far a pipe may fall behind the clock before silence is
// added, or run ahead before silence is left out. Calls deliver in smaller bursts.
const steadySlack = 200 * time.Millisecond

// A steady keeps a pipe fed in real time. The Bus's lock guards it.
type steady struct {
	// until is the time up to which the pipe has audio.
	until time.Time
	// filling says that the last of that was added silence.
	filling bool
}

// admit reports whether some audio is to be written.
func (s *steady) admit(f pcm.Format, p []float32, now time.Time) bool {
	// A call makes up for a gap in its own way, after the gap has been filled here.
	if s.until.Sub(now) > steadySlack && level.Silent(p) {
		return false
	}
	length := time.Duration(len(p)/f.Channels) * time.Second / time.Duration(f.Rate)
	// During a call the line is the clock. It may differ from ours by 1000 ppm.
	drift := min(max(now.Sub(s.until), -length/1000), length/1000)
	s.until, s.filling = s.until.Add(length+drift), false
	return true
}

// due returns the number of ticks of silence to write now.
func (s *steady) due(now time.Time) int {
	behind := now.Sub(s.until)
	if behind < 0 || !s.filling && behind < steadySlack {
		return 0
	}
	if behind > 10*steadySlack {
		// The process was stopped, and a burst would not bring that time back.
		s.until, behind = now, 0
	}
	ticks := behind/tick + 1
	s.until, s.filling = s.until.Add(ticks*tick), true
	return int(ticks)
}
