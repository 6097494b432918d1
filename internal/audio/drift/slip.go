package drift

import (
	"math"
	"time"
)

const (
	// leastCut is the least audio, in seconds, that is worth a splice.
	leastCut = 0.001
	// catchUp is how long after a slip the writes are taken to be its backlog.
	catchUp = 5 * time.Millisecond
)

// slips is what a Buffer knows of a writer that announces its changes of timing.
// Times are in seconds.
type slips struct {
	// by is how much later the next write will be, and stalled says that the writer
	// has been held up since the last.
	by      float64
	stalled bool
	// Writes before backlogUntil say nothing of the margin.
	backlogUntil time.Duration
	// surplus is audio that has come early, and is to be cut out.
	surplus float64
	// resuming says that the reader ran dry in a stall, and silence for how long.
	resuming bool
	silence  float64
}

// Slip says that from the next Write on the audio comes later by d or, if that is
// negative, earlier. It is for a writer that deals with its own jitter: the Buffer
// makes no allowance for such lateness, takes it for no change of clock, and cuts
// out what comes early at once. So the writer should choose a quiet moment for that.
func (b *Buffer) Slip(d time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.slips.by += d.Seconds()
	b.slips.stalled = b.slips.stalled || d > 0
}

// takeSlip puts in force what was announced, and reports whether there was a stall.
func (b *Buffer) takeSlip(now time.Duration) (stalled bool) {
	s := &b.slips
	b.servo.shift(-s.by)
	s.surplus = max(0, s.surplus-s.by)
	if s.stalled || s.by != 0 {
		s.backlogUntil = now + catchUp
	}
	stalled, s.by, s.stalled = s.stalled, 0, false
	return stalled
}

// cutSurplus leaves as much of the surplus as the margin is short of.
func (b *Buffer) cutSurplus() {
	s := &b.slips
	s.surplus = max(0, min(s.surplus, b.servo.margin-b.allow.target()))
	frames := math.Floor(min(s.surplus*b.rate, b.tape.Buffered()-2*b.block))
	if frames < leastCut*b.rate {
		return
	}
	b.tape.stop()
	b.tape.Skip(frames)
	b.servo.shift(-frames / b.rate)
	s.surplus -= frames / b.rate
}

// resume is start after a stall. How full the buffer is would mislead, since the
// backlog may end anywhere in a burst, so the margin is worked out from what it was.
func (b *Buffer) resume() int {
	target := b.allow.target()
	spare := math.Floor((b.servo.margin + b.slips.silence - target) * b.rate)
	skip := min(spare, math.Floor(b.tape.Buffered()-2*b.block))
	if -skip >= b.block {
		return int(b.block)
	}
	b.state, b.slips.resuming, b.slips.surplus = playing, false, (spare-skip)/b.rate
	b.servo.restart(target + b.slips.surplus)
	b.tape.Skip(max(0, skip))
	return int(max(0, -skip))
}
