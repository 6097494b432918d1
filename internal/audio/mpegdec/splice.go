package mpegdec

import "github.com/j52/j52/internal/audio/pcm"

// fadeLength is that of both fades, in samples.
const fadeLength = 240

// A splice fades out one stream and fades in the next.
type splice struct {
	tail    [2 * fadeLength]float32
	hasTail bool
	left    int // frames until the new stream is at full level
}

// begin makes the fade-out. The old stream's last audio has already gone, so it
// is played again backwards, in the new format. The new stream is held silent
// for delay frames, until its filter banks have filled.
func (s *splice) begin(from pcm.Format, last []float32, to pcm.Format, delay int) {
	at := func(back, channel int) float32 {
		frame := last[len(last)-(back+1)*from.Channels:]
		if to.Channels < from.Channels {
			return (frame[0] + frame[1]) / 2
		}
		return frame[channel%from.Channels]
	}
	// Where the new rate is far lower, the last frame is slowed to last the fade.
	speed := min(from.Rate, (len(last)/from.Channels-1)*to.Rate/fadeLength)
	for i := range fadeLength {
		back, part := i*speed/to.Rate, float32(i*speed%to.Rate)/float32(to.Rate)
		for c := range to.Channels {
			x := at(back, c)*(1-part) + at(back+1, c)*part
			s.tail[i*to.Channels+c] = x * pcm.Fade(fadeLength-i, fadeLength)
		}
	}
	s.hasTail, s.left = true, delay+fadeLength
}

// apply works on one frame of the new stream, whose time starts with the first
// frame that is decoded.
func (s *splice) apply(p []float32, channels int, decoded bool) {
	for i := 0; i < len(p) && s.left > 0; i += channels {
		gain := 1 - pcm.Fade(s.left, fadeLength)
		for c := range channels {
			p[i+c] *= gain
		}
		if decoded || s.left < fadeLength {
			s.left--
		}
	}
	if s.hasTail {
		for i, x := range s.tail[:fadeLength*channels] {
			p[i] += x
		}
		s.hasTail = false
	}
}
