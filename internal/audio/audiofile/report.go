package audiofile

import (
	"fmt"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

const (
	// maxHole bounds the concealment of one damaged stretch, in seconds.
	maxHole = 30
	// warnEvery is the least audio, in seconds, between two warnings of damage.
	warnEvery = 10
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

func describeFormat(f pcm.Format) string {
	switch f.Channels {
	case 1:
		return fmt.Sprintf("%d Hz, mono", f.Rate)
	case 2:
		return fmt.Sprintf("%d Hz, stereo", f.Rate)
	}
	return fmt.Sprintf("%d Hz, %d channels", f.Rate, f.Channels)
}
