package mpeg

import (
	"math"

	"github.com/j52/j52/internal/audio/pcm"
)

// The limiter's ceiling is a frame's mean square.
const (
	// ceilingFloor is -45 dBFS: nothing that quiet is a burst.
	ceilingFloor = 3e-5
	// The ceiling sinks by 1.5 dB a second, and lets a programme that really has
	// got louder through at 0.5 dB a frame.
	ceilingSink, ceilingRise = 0.9917, 1.12
	// firstFrames is how many it takes to learn a programme's level. An encoder's
	// delay makes the first two or three quiet.
	firstFrames = 8
	// attack is the samples in which the gain comes down.
	attack = 32
)

// A limiter is the last defence against bursts. The decoders catch values that
// are implausible, but an error can be plausible and still loud. So a frame that
// is likely to hold errors may be no louder than the programme has lately been.
type limiter struct {
	ceiling float32
	// heard counts the frames so far, up to firstFrames.
	heard int
	// cut is 1 less the gain at the end of the last frame.
	cut     float32
	scratch []float32
}

// learning reports whether the limiter has yet to know how loud the programme is.
func (l *limiter) learning() bool { return l.heard < firstFrames }

// apply returns a frame's audio, turned down if it is in doubt and too loud.
func (l *limiter) apply(f pcm.Format, p []float32, doubtful bool) []float32 {
	stride := 7 // a sample of the samples is enough to follow the programme
	if doubtful {
		stride = 1
	}
	l.heard = min(l.heard+1, firstFrames)
	var sum float32
	i := 0
	// Each addition to the sum waits for the last, so there are few.
	for ; i+3*stride < len(p); i += 4 * stride {
		a, b, c, d := p[i], p[i+stride], p[i+2*stride], p[i+3*stride]
		sum += (a*a + b*b) + (c*c + d*d)
	}
	for ; i < len(p); i += stride {
		sum += p[i] * p[i]
	}
	power, gain := sum*float32(stride)/float32(max(len(p), 1)), float32(1)
	l.ceiling = max(l.ceiling*ceilingSink, ceilingFloor)
	if doubtful && power > l.ceiling {
		gain = float32(math.Sqrt(float64(l.ceiling / power)))
		power = min(power, l.ceiling*ceilingRise)
	}
	l.ceiling = max(l.ceiling, power)
	from := 1 - l.cut
	l.cut = 1 - gain
	if from == 1 && gain == 1 {
		return p
	}

	ramp := len(p) / f.Channels
	if gain < from {
		ramp = attack
	}
	l.scratch = append(l.scratch[:0], p...)
	for i := range l.scratch {
		l.scratch[i] *= from + (gain-from)*min(float32(i/f.Channels)/float32(ramp), 1)
	}
	return l.scratch
}
