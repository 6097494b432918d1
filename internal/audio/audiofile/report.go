package audiofile

import (
	"fmt"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
)

const (
	// maxHole bounds the concealment of one damaged stretch, in seconds.
	maxHole = 30
	// warnEvery is the least audio, in seconds, between two warnings of damage.
	warnEvery = 10
	// silentFor is how long, in seconds, other channels must sound alone to earn a warning.
	silentFor = 5
)

func clock(seconds float64) time.Duration {
	return time.Duration(seconds * float64(time.Second)).Round(time.Millisecond)
}

// damage sums up what has been concealed. Times are in seconds.
type damage struct {
	places             int
	first, end, length float64
	warned             float64
}

// add takes a concealed stretch, and reports whether to warn of it.
func (d *damage) add(at, length float64) bool {
	const apart = 0.1
	fresh := d.places == 0 || at > d.end+apart
	d.end, d.length = at+length, d.length+length
	if !fresh {
		return false
	}
	d.places++
	if d.places == 1 {
		d.first = at
	} else if at < d.warned+warnEvery {
		return false
	}
	d.warned = at
	return true
}

func (d *damage) err() error {
	switch d.places {
	case 0:
		return nil
	case 1:
		return fmt.Errorf("%w: %v was concealed at %v", ErrDamaged, clock(d.length), clock(d.first))
	}
	return fmt.Errorf("%w: %v was concealed in %d places, the first at %v", ErrDamaged, clock(d.length), d.places, clock(d.first))
}

// A channelWatch notices that the programme is on channels that were not picked.
type channelWatch struct {
	alone         float64 // seconds for which only others have sounded
	heard, warned bool
	pick          pcm.Pick
	others        []int
}

// add takes a block, and its picked channels.
func (w *channelWatch) add(b block, pick pcm.Pick, picked []float32) {
	if w.warned {
		return
	}
	if !level.Silent(picked) {
		w.heard, w.alone, w.others = true, 0, w.others[:0]
		return
	}
	if level.Silent(b.samples) {
		return
	}
	w.pick = pick
	w.alone += b.seconds()
	for i := range b.samples {
		if c := i%b.format.Channels + 1; !level.Silent(b.samples[i:i+1]) && !slices.Contains(w.others, c) {
			w.others = append(w.others, c)
		}
	}
}

// warning returns what to say, once, or "".
func (w *channelWatch) warning(ended bool) string {
	if w.warned || w.alone < silentFor && (!ended || w.heard || w.alone == 0) {
		return ""
	}
	w.warned = true
	slices.Sort(w.others)
	return fmt.Sprintf("there is only silence on %s, but sound on %s: choose with --input-channels", channelList(w.pick), channelList(w.others))
}

func channelList(channels []int) string {
	if len(channels) == 1 {
		return fmt.Sprintf("channel %d", channels[0])
	}
	s := fmt.Sprintf("channels %d", channels[0])
	for _, c := range channels[1 : len(channels)-1] {
		s += fmt.Sprintf(", %d", c)
	}
	return fmt.Sprintf("%s and %d", s, channels[len(channels)-1])
}

func describeFormat(f pcm.Format) string {
	switch f.Channels {
	case 1:
		return fmt.Sprintf("%d Hz, mono", f.Rate)
	case 2:
		return fmt.Sprintf("%d Hz, stereo", f.Rate)
	}
	return fmt.Sprintf("%d Hz, %d channels", f.Rate, f.Channels)
}
