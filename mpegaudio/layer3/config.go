package layer3

import (
	"fmt"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// Values of Config.Reservoir.
const (
	// NoReservoir makes each frame stand alone, and leave at once.
	NoReservoir = -1
	// MaxReservoir is the most frames that an encoder will hold back.
	MaxReservoir = 8

	// defaultReservoir is enough: a second frame costs 24 ms, and gains under 0.01 in PEAQ grade.
	defaultReservoir = 1
)

// The range of Config.BitRate. Protection can leave less than the lowest rate of a header.
const (
	minBitRate    = 16000
	minLowBitRate = 6000
	maxBitRate    = 640000
)

// Config describes the stream that an Encoder makes.
type Config struct {
	// SampleRate is 32000, 44100 or 48000, or for MPEG-2 16000, 22050 or 24000.
	SampleRate int
	// Mode JointStereo chooses between mid/side and left/right for each frame.
	Mode mpegaudio.Mode
	// BitRate is the mean, in bit/s, that the slots will give.
	BitRate int
	// Reservoir bounds the bit reservoir, in frames that the encoder may hold
	// back: NoReservoir, 1 to MaxReservoir, or 0 for the default of 1. It holds
	// fewer if they already make up the largest reservoir that the format has.
	Reservoir int
}

func (c Config) check() error {
	version, least := c.header().Version(), minBitRate
	if version == mpegaudio.MPEG2 {
		least = minLowBitRate
	}
	switch {
	case syntax.LayoutsAt(c.SampleRate) == nil || version == mpegaudio.MPEG25:
		return fmt.Errorf("layer3: sampling rate %d Hz is not 16000, 22050, 24000, 32000, 44100 or 48000", c.SampleRate)
	case c.Mode > mpegaudio.SingleChannel:
		return fmt.Errorf("layer3: no channel mode has the number %d", c.Mode)
	case c.BitRate < least || c.BitRate > maxBitRate:
		return fmt.Errorf("layer3: %d bit/s is outside %d to %d", c.BitRate, least, maxBitRate)
	case c.Reservoir < NoReservoir || c.Reservoir > MaxReservoir:
		return fmt.Errorf("layer3: a reservoir of %d frames is outside %d (none) to %d", c.Reservoir, NoReservoir, MaxReservoir)
	}
	return nil
}

func (c Config) header() mpegaudio.Header {
	return mpegaudio.Header{Layer: mpegaudio.LayerIII, Protected: true, SampleRate: c.SampleRate, Mode: c.Mode, Original: true}
}

// held returns the number of frames to hold back.
func (c Config) held() int {
	frames := c.Reservoir
	if frames == 0 {
		frames = defaultReservoir
	}
	h := c.header()
	size := h.Samples() / 8 * c.BitRate / c.SampleRate
	main := max(size-mainOffset(h), 1)
	return max(0, min(frames, (maxBegin(syntax.FormatOf(h), size)+main-1)/main))
}

// Bandwidth returns the highest frequency, in Hz, that an encoder may code.
// Below it, each granule drops whatever is not worth its bits.
func Bandwidth(c Config) int {
	perChannel := c.BitRate
	switch c.Mode {
	case mpegaudio.JointStereo:
		perChannel = c.BitRate * 2 / 3
	case mpegaudio.Stereo, mpegaudio.DualChannel:
		perChannel = c.BitRate / 2
	}
	// By bit/s for each channel, and straight between.
	points := [...]struct{ rate, hertz int }{{0, 2000}, {32000, 10500}, {48000, 14000}, {64000, 16000}, {85000, 18300}, {128000, 19500}, {160000, 20000}}
	hertz := points[len(points)-1].hertz
	for i := len(points) - 1; i > 0 && perChannel < points[i].rate; i-- {
		a, b := points[i-1], points[i]
		hertz = a.hertz + (b.hertz-a.hertz)*(max(perChannel, 0)-a.rate)/(b.rate-a.rate)
	}
	return min(hertz, c.SampleRate*15/32)
}
