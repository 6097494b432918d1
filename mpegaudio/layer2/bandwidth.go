package layer2

import "github.com/j52/j52/mpegaudio"

// Bandwidth returns the highest frequency, in Hz, that an encoder with this
// configuration codes. Below it, each frame gives bits only to the sub-bands
// where they do most good.
func Bandwidth(c Config) int { return bandLimit(c) * c.SampleRate / (2 * bands) }

// bandLimit is the bandwidth in sub-bands. A sub-band that could be afforded
// only now and then is better left out than heard coming and going.
func bandLimit(c Config) int {
	if c.SampleRate <= 0 || c.BitRate <= 0 {
		return 0
	}
	h := mpegaudio.Header{SampleRate: c.SampleRate, Mode: c.Mode}
	for _, h.BitRate = range allowedRates[c.Mode&3] {
		if h.BitRate >= c.BitRate {
			break
		}
	}
	perChannel := float64(c.BitRate) / float64(c.Mode.Channels())
	if c.Mode == mpegaudio.JointStereo {
		perChannel *= 1.2
	}
	hz := min(float64(hertzPerBit)*perChannel, 20500)
	return max(1, min(len(tableFor(h)), int(hz*2*bands/float64(c.SampleRate)+0.5)))
}
