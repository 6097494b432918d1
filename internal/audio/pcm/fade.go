package pcm

import "math"

// Fade returns the gain at step i of a raised-cosine fade of n steps: 0 up to
// step 0, and 1 from step n.
func Fade(i, n int) float32 {
	return float32(0.5 - 0.5*math.Cos(math.Pi*float64(max(0, min(i, n)))/float64(n)))
}
