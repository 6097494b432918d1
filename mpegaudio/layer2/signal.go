package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

const (
	// lanes is the number of sub-bands that are quantised together.
	lanes = 8
	// In the lowest shapedBands the mask varies a lot within a sub-band, so the
	// quantiser feeds its errors back through a filter of this order to move
	// the noise under the peaks. Any decoder reproduces the result.
	shapedBands = lanes
	order       = 4
)

type (
	perPart  = [parts]polyphase.Slot
	perSlot  = [slots]polyphase.Slot
	feedback = [order][shapedBands]float32 // the latest first
)

// A signal is one frame of sub-band samples to be coded: a channel, or the mix
// of two for intensity stereo. Costs are in the ear's units throughout.
type signal struct {
	x            perSlot
	energy, peak perPart // the sum and the greatest of the squares

	// The cost of white noise and its autocorrelation; that of an error with the
	// signal's own spectrum; and how each part scales them.
	lags      [bands][order + 1]float32
	ownWeight polyphase.Slot
	emphasis  perPart

	shape  feedback
	weight perPart        // the cost of the quantiser's squared error, once shaped
	loss   polyphase.Slot // the cost of sending nothing

	// The quantiser's setting, and what it gave.
	step       perPart
	top        polyphase.Slot // the highest level; 0 if the sub-band is not coded
	levels     [slots][bands]int32
	past, next feedback // its errors at the start of the frame, and at the end

	sounding [bands]bool // in the last frame
}

// shapeNoise finds, by Levinson's recursion, the feedback that makes the noise cheapest.
func (s *signal) shapeNoise() {
	for sb := range bands {
		r := &s.lags[sb]
		cost := r[0] * (1 + whiteNoise)
		if sb < shapedBands && cost > 0 {
			a := [order + 1]float32{1}
			for m := 1; m <= order; m++ {
				var k float32
				for i := range m {
					k -= a[i] * r[m-i]
				}
				k /= cost
				for i, j := 0, m; i <= j; i, j = i+1, j-1 {
					a[i], a[j] = a[i]+k*a[j], a[j]+k*a[i]
				}
				cost *= 1 - k*k
			}
			for i := range order {
				s.shape[i][sb] = a[i+1]
			}
		}
		for p := range parts {
			s.weight[p][sb] = cost * s.emphasis[p][sb]
		}
	}
}

// rest switches every sub-band's quantiser off.
func (s *signal) rest() { s.top = polyphase.Slot{} }

// run quantises the sub-bands that are switched on, with their steps scaled by
// shrink, and gives the cost of each part.
func (s *signal) run(cost *perPart, shrink float32) {
	for first := 0; first < bands; first += lanes {
		var on uint32
		for _, top := range s.top[first : first+lanes] {
			on |= math.Float32bits(top)
		}
		if on != 0 {
			s.quantise(cost, first, shrink)
		}
	}
}

// finish quantises for the last time in a frame, and keeps the feedback.
func (s *signal) finish() {
	var cost perPart
	s.run(&cost, 1)
	s.past = feedback{}
	for sb, top := range s.top[:shapedBands] {
		for i := 0; i < order && top > 0; i++ {
			s.past[i][sb] = s.next[i][sb]
		}
	}
}
