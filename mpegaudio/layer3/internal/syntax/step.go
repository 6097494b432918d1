package syntax

import "math"

// The range of Granule.Gain.
const (
	MinGain = -8*7 - 4*(31+3)
	MaxGain = 255
)

var steps = func() (t [MaxGain - MinGain + 1]float32) {
	for i := range t {
		t[i] = float32(math.Exp2(float64(i+MinGain-UnityGain) / 4))
	}
	return t
}()

// Step returns the quantiser's step size at a gain.
func Step(gain int) float32 { return steps[gain-MinGain] }
