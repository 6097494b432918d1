// Package tone recognises a line-up tone. It needs so few bits that its noise is
// far below hearing however it is shaped, and engineers judge it with a distortion
// meter. So the encoders set their ear models aside, and make the least noise.
package tone

const (
	// Weight is the cost of a unit of squared error in a tone. It keeps the price
	// of a bit within the range that programme gives.
	Weight = 1e7

	// span is the number of samples that are tested together, and stride thins them out.
	span, stride = 576, 7
	// impurity is the share of a tone's power that may be something else: -45 dB.
	impurity = 3e-5
	// silence is the power of a channel that counts as idle: -90 dB of full scale.
	silence = 1e-9
)

// A Detector follows one channel. The zero value has heard programme.
type Detector struct{ wasPure bool }

// Steady takes a frame of at least 576 samples. It reports whether that and the one
// before, which is still in the filter banks, hold no more than one sine.
func (d *Detector) Steady(pcm []float32) bool {
	was := d.wasPure
	d.wasPure = pure(pcm)
	return was && d.wasPure
}

// pure reports whether pcm begins and ends with one sine, or with silence.
func pure(pcm []float32) bool {
	first, last := (*[span]float32)(pcm), (*[span]float32)(pcm[len(pcm)-span:])
	// Any sound whose period is the lag passes too, but not for two prime lags.
	return predictable(last, 101) && predictable(last, 67) && predictable(first, 101) && predictable(first, 67)
}

// predictable tests that x[n-lag] + x[n+lag] is a fixed multiple of x[n], as it is in a sine.
func predictable(x *[span]float32, lag int) bool {
	var xx, xy, yy, n float64
	for i := lag; i < span-lag; i += stride {
		middle, ends := float64(x[i]), float64(x[i-lag]+x[i+lag])
		xx, xy, yy, n = xx+middle*middle, xy+middle*ends, yy+ends*ends, n+1
	}
	// What is not the sine comes into the residue two to six times over.
	return yy-xy*xy/(xx+1e-30) <= 4*(impurity*xx+silence*n)
}
