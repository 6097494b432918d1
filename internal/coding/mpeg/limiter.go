package mpeg

import (
	"math"
	"slices"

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

// On a bad line the ceiling is too slow to follow a programme that has gone quiet.
const (
	// A line is bad while over badShare of about badFrames frames are lost or suspect.
	badShare, badFrames = 0.05, 64
	// A frame may then pass the loudest of the last nearFrames by nearMargin, 1.5 dB.
	// Of that, nearRise is remembered, lest errors build on each other.
	nearFrames, nearMargin, nearRise = 10, 1.4, 1.1
	// nearFloor is -50 dBFS.
	nearFloor = 1e-5
)

// A limiter is the last defence against bursts. The decoders catch values that
// are implausible, but an error can be plausible and still loud. So a frame that
// is likely to hold errors may be no louder than the programme has lately been.
type limiter struct {
	ceiling float32
	// heard counts the frames so far, up to firstFrames.
	heard int
	// hit is the recent share of frames that were lost or suspect.
	hit float32
	// near holds the believed power of the latest frames, and came the power of
	// the last two as they came. The newest is first.
	near [nearFrames]float32
	came [2]float32
	// cut is 1 less the gain at the end of the last frame.
	cut     float32
	scratch []float32
}

// learning reports whether the limiter has yet to know how loud the programme is.
func (l *limiter) learning() bool { return l.heard < firstFrames }

// count takes note of whether the line hit a frame, before it is played.
func (l *limiter) count(hit bool) {
	l.hit = max(l.hit*(1-1.0/badFrames), 1e-6) // which is no subnormal number
	if hit {
		l.hit += 1.0 / badFrames
	}
}

// allow returns the power at which to play a frame, and follows the programme.
func (l *limiter) allow(power float32, doubtful bool) float32 {
	l.ceiling = max(l.ceiling*ceilingSink, ceilingFloor)
	allowed, believed, highest := power, power, power
	if doubtful {
		allowed, highest = min(power, l.ceiling), min(power, l.ceiling*ceilingRise)
		believed = allowed
	}
	if doubtful && l.hit > badShare {
		// An error spills into the next frame, but a rise that lasts for three is real.
		near, lasting := max(slices.Max(l.near[:]), nearFloor), min(l.came[0], l.came[1])
		believed = min(allowed, max(near*nearRise, lasting))
		allowed = min(allowed, max(near*nearMargin, lasting))
	}
	l.ceiling = max(l.ceiling, highest)
	copy(l.near[1:], l.near[:])
	l.near[0], l.came = believed, [2]float32{power, l.came[0]}
	return allowed
}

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
	if allowed := l.allow(power, doubtful); allowed < power {
		gain = float32(math.Sqrt(float64(allowed / power)))
	}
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
