package relay

import (
	"time"

	"github.com/j52/j52/internal/coding/reframe"
)

// Both calls work in bursts, so the length of the queue says little. What is steered is
// the margin: the shortest time that any frame has lately waited.
const (
	// capacity bounds the queue, in frames. Beyond it the oldest is dropped.
	capacity = 32
	// window is the time over which the margin is measured.
	window = time.Second
	// The first frame waits for startMargin, and at most a frame more. Above that, a
	// frame is dropped in the next pause or, half a frame further on, at once.
	startMargin = 25 * time.Millisecond
	// Below lowMargin a frame is repeated in the next pause, and below leastMargin at once.
	lowMargin   = 15 * time.Millisecond
	leastMargin = 3 * time.Millisecond
	// For waryTime after running dry, a margin of up to waryMargin is kept.
	waryTime   = 30 * time.Second
	waryMargin = 200 * time.Millisecond
	// After maxDry frames' time with none, the queue starts afresh.
	maxDry = 16
)

// An entry is one frame's time.
type entry struct {
	unit reframe.Unit
	// sound says that there is a unit. Otherwise idle says that none was sent.
	sound, idle bool
	// quiet says that it is part of a pause.
	quiet   bool
	arrived time.Duration
}

// A queue carries frames between two clocks.
type queue struct {
	ring       [capacity]entry
	head, size int
	// running says that the reader takes a frame for each frame's time.
	running bool
	// margin is that of the last window, if measured. least is that of this one, so far.
	margin, least time.Duration
	measured      bool
	windowEnd     time.Duration
	waryUntil     time.Duration
	dry           int
	// lastBegin is that of the last unit taken, and delay how long it had waited.
	lastBegin int
	delay     time.Duration
}

func (q *queue) at(i int) *entry { return &q.ring[(q.head+i)%capacity] }
func (q *queue) pop()            { q.head, q.size = (q.head+1)%capacity, q.size-1 }
func (q *queue) empty()          { q.size, q.running = 0, false }

// push reports whether it has cost the reader a frame.
func (q *queue) push(e *entry) (overflowed bool) {
	if q.size == capacity {
		q.pop()
		overflowed = q.running
	}
	*q.at(q.size) = *e
	q.size++
	return overflowed
}

// take returns the next entry, which is valid until the next push. It returns nil while the
// queue is not running, and for a frame that the reader is to add. frame is the length of one.
func (q *queue) take(now, frame time.Duration) (e *entry, dropped int) {
	if !q.running && !q.start(now, frame) {
		return nil, 0
	}
	if q.size == 0 {
		q.dry++
		q.running, q.waryUntil = q.dry < maxDry, now+waryTime
		q.remeasure(now)
		return nil, 0
	}
	q.dry = 0
	if q.measured && q.wantsRepeat() {
		q.remeasure(now)
		return nil, 0
	}
	for q.measured && q.wantsDrop(now, frame) {
		q.pop()
		q.margin -= frame
		dropped++
	}
	if dropped > 0 {
		q.remeasure(now)
	}
	e = q.at(0)
	q.pop()
	q.lastBegin, q.delay = e.unit.Begin, now-e.arrived
	q.least = min(q.least, q.delay)
	if now >= q.windowEnd {
		least := q.least
		q.remeasure(now)
		q.margin, q.measured = least, true
	}
	return e, dropped
}

// start drops what is stale, and reports whether the first frame is due.
func (q *queue) start(now, frame time.Duration) bool {
	for q.size > 0 {
		waited := now - q.at(0).arrived
		nextIsDue := q.size > 1 && now-q.at(1).arrived >= startMargin
		if waited <= startMargin+frame || waited <= waryMargin && !nextIsDue {
			break
		}
		q.pop()
	}
	q.running = q.size > 0 && now-q.at(0).arrived >= startMargin
	q.dry = 0
	q.remeasure(now)
	return q.running
}

func (q *queue) remeasure(now time.Duration) {
	q.measured, q.least, q.windowEnd = false, time.Hour, now+window
}

// wantsRepeat spares Layer III's reservoir: the unit that is repeated has left as much
// there as it found.
func (q *queue) wantsRepeat() bool {
	next := q.at(0)
	return next.unit.Begin >= q.lastBegin && (q.margin < leastMargin || q.margin < lowMargin && next.quiet)
}

// wantsDrop likewise waits, unless the excess is great, for a unit that leaves no more.
func (q *queue) wantsDrop(now, frame time.Duration) bool {
	excess := q.margin - startMargin - frame
	switch {
	case q.size < 2 || excess <= 0 || now < q.waryUntil && q.margin < waryMargin:
		return false
	case excess > 2*frame:
		return true
	}
	this, next := q.at(0), q.at(1)
	return next.unit.Begin <= this.unit.Begin && (this.quiet && next.quiet || excess > frame/2)
}
