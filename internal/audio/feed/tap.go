package feed

import (
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
)

// These are in parts of a second.
const (
	// A Tap that follows reads 1/20 s behind, which is more than the longest frame.
	followPart = 20
	// At 1/2 s behind it skips ahead. That also bounds the Feed's history.
	historyPart = 2
)

// A Tap is one call's hold on a Feed. A main and a backup call may carry the same
// audio at once, each on its own line's clock. The Tap that leads sets the pace
// of the source. Any other follows it through a short history, and now and then
// has to skip or repeat a little.
type Tap struct {
	feed *Feed
	// at is the next frame that it reads, once placed says that it has begun.
	at     int64
	placed bool
	// lag is how far behind the source it stays while it leads, so that taking the
	// lead skips nothing. Silence wears it away.
	lag int64
	// alone counts the frames that it has read since the leader last read any, which
	// was the leader's turn-th read.
	alone, turn int64
	splice      level.Splice
}

// Tap returns a Tap that gives silence until some Tap leads. Close it after the call.
func (f *Feed) Tap() *Tap {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.taps++
	if f.taps > 1 && f.history == nil {
		f.history = make([]float32, 2*f.format.Rate/historyPart*f.format.Channels)
	}
	return &Tap{feed: f}
}

// Close gives the Tap up.
func (t *Tap) Close() {
	t.feed.mu.Lock()
	defer t.feed.mu.Unlock()
	t.feed.taps--
}

// Lead makes this the Tap that sets the pace.
func (t *Tap) Lead() {
	f := t.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.leader == t {
		return
	}
	f.leader, t.lag = t, 0
	if behind := f.given - t.at; t.placed && behind <= t.maxLag() {
		t.lag = behind
	}
}

func (t *Tap) maxLag() int64 { return int64(t.feed.format.Rate / historyPart) }

// Format is that of the Feed.
func (t *Tap) Format() pcm.Format { return t.feed.format }

// Fill returns less than len(p) only when the source has ended.
func (t *Tap) Fill(p []float32) int {
	f := t.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.leader == nil, f.leader != t && !f.leader.placed:
		// The programme starts with the leader, so that it misses nothing.
		clear(p)
	case f.history == nil:
		p = p[:f.give(p)]
		t.at, t.placed = f.given, true
	case f.leader == t:
		p = p[:t.lead(p)]
	default:
		p = p[:t.follow(p)]
	}
	t.splice.Apply(f.format, p)
	return len(p)
}

func (t *Tap) lead(p []float32) int {
	f := t.feed
	f.turns++
	if !t.placed || f.given-t.at > t.maxLag() {
		t.moveTo(f.given)
		t.lag = 0
	}
	frames := int64(len(p) / f.format.Channels)
	// A follower may have drawn on the source in the meantime.
	if need := min(t.at+frames+t.lag-f.given, frames); need > 0 {
		f.give(p[:need*int64(f.format.Channels)])
	}
	n := t.read(p)
	if level.Silent(p[:n]) && t.lag > 0 {
		t.shed(p[:n])
	}
	return n
}

// shed skips an eighth of a block of silence, if silence also lies ahead.
func (t *Tap) shed(block []float32) {
	f := t.feed
	skip := min(t.lag, f.given-t.at, int64(len(block)/f.format.Channels/8)+1)
	first, second := f.span(t.at, skip)
	if level.Silent(first) && level.Silent(second) {
		t.at += skip
		t.lag -= skip
	}
}

func (t *Tap) follow(p []float32) int {
	f := t.feed
	frames, behind := int64(len(p)/f.format.Channels), int64(f.format.Rate/followPart)
	if t.turn != f.turns {
		t.turn, t.alone = f.turns, 0
	}
	if !t.placed || f.given-t.at > t.maxLag() {
		t.moveTo(f.given - behind)
	}
	t.alone += frames
	short := t.at + frames - f.given
	switch {
	case short <= 0 || f.spent:
	case t.alone > behind:
		// The leader has stopped, and the programme must not stop with it.
		f.give(p[:short*int64(f.format.Channels)])
	default:
		t.moveTo(f.given - behind - frames)
	}
	return t.read(p)
}

func (t *Tap) moveTo(frame int64) {
	if t.placed {
		t.splice.Cut()
	}
	t.at, t.placed = frame, true
}

// read copies from the history as much as it holds.
func (t *Tap) read(p []float32) int {
	f := t.feed
	frames := min(int64(len(p)/f.format.Channels), f.given-t.at)
	first, second := f.span(t.at, frames)
	n := copy(p, first)
	t.at += frames
	return n + copy(p[n:], second)
}

// span returns the history's part that holds some frames, in two pieces where it wraps.
func (f *Feed) span(from, frames int64) (first, second []float32) {
	size, channels := int64(len(f.history)), int64(f.format.Channels)
	start := (from*channels%size + size) % size
	end := start + frames*channels
	return f.history[start:min(end, size)], f.history[:max(end-size, 0)]
}

// give draws the next audio for the calls, and keeps it for those that follow.
func (f *Feed) give(p []float32) int {
	n := f.fill(p)
	frames := int64(n / f.format.Channels)
	if f.history != nil {
		first, second := f.span(f.given, frames)
		copy(second, p[copy(first, p):])
	}
	f.given += frames
	f.spent = n < len(p)
	return n
}
