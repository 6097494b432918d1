package layer2

import "github.com/j52/j52/mpegaudio"

const (
	// highestHertz is as far as anyone hears.
	highestHertz = 20500
	// narrowFrames is how long a frame with a short table limits those after it.
	narrowFrames = 100
)

// Bandwidth returns the highest frequency, in Hz, that an encoder codes when its
// headers name the lowest bit rate that holds c.BitRate. Below it, each frame
// gives bits only to the sub-bands where they do most good. MPEG-1 headers of
// 48 kbit/s a channel or less allow no more than 6 kHz.
func Bandwidth(c Config) int {
	if c.SampleRate <= 0 || c.BitRate <= 0 {
		return 0
	}
	h := mpegaudio.Header{SampleRate: c.SampleRate, Mode: c.Mode}
	for _, h.BitRate = range append(mpegaudio.LayerII.BitRatesAt(c.SampleRate, c.Mode&3), 0) {
		if h.BitRate >= c.BitRate {
			break
		}
	}
	return min(affordable(c), len(tableFor(h))) * c.SampleRate / (2 * bands)
}

// affordable returns the number of sub-bands that the rate supports. One that
// could be sent only now and then is better left out than heard coming and going.
func affordable(c Config) int {
	perChannel := float32(c.BitRate) / float32(c.Mode.Channels())
	if c.Mode == mpegaudio.JointStereo {
		perChannel *= jointGain
	}
	return max(1, int(min(hertzPerBit*perChannel, highestHertz)*2*bands/float32(c.SampleRate)+0.5))
}

// setLimit sets the bandwidth of a frame. Switching between bit rates may switch
// between tables; the shorter then rules, or the treble would flutter.
func (e *Encoder) setLimit(t table) {
	if limit := min(affordable(e.config), len(t)); limit <= e.limit || e.narrowed == 0 {
		e.limit, e.narrowed = limit, narrowFrames
	}
	e.narrowed--
}
