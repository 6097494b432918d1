package feed

import (
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
)

// A Tap is one call's hold on a Feed. A main and a backup call may be up at
// once, and only the Tap that last took the Feed gets its audio.
type Tap struct {
	feed   *Feed
	splice level.Splice
}

// Tap returns a Tap that gives silence until it takes the Feed.
func (f *Feed) Tap() *Tap { return &Tap{feed: f} }

// Take moves the Feed to this Tap.
func (t *Tap) Take() {
	f := t.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.owner != nil && f.owner != t {
		f.owner.splice.Cut()
		t.splice.Cut()
	}
	f.owner = t
}

// Format implements programme.Input.
func (t *Tap) Format() pcm.Format { return t.feed.format }

// Fill implements programme.Input.
func (t *Tap) Fill(p []float32) int {
	f := t.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.owner == t {
		p = p[:f.fill(p)]
	} else {
		clear(p)
	}
	t.splice.Apply(f.format, p)
	return len(p)
}
