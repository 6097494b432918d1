package drift

import (
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// A tape holds a Buffer's audio. Simulations of whole days put in one that only counts.
type tape interface {
	Write(p []float32)
	// Buffered and Skip are those of resample.Variable.
	Buffered() float64
	Skip(frames float64)
	// play fills p, fading in if the tape was stopped.
	play(p []float32, speed float64)
	// stop starts a fade-out, which play and rest mix in.
	stop()
	// linger is stop with a long fade-out, which stands in for audio that is held up.
	linger()
	// rest fills p with silence.
	rest(p []float32)
}

// fadeRate sets the length of a fade: 1/200 s.
const fadeRate = 200

// lingerFades is the length of a long fade-out in short ones: 40 ms.
const lingerFades = 8

// fader is the tape that holds real audio.
type fader struct {
	*resample.Variable
	channels int
	length   int       // of a fade, in frames
	risen    int       // frames of the fade-in that have been played
	tail     []float32 // the fade-out
	left     []float32 // the part of tail still to be mixed in
}

func newFader(f pcm.Format, capacity int) *fader {
	n := f.Rate / fadeRate
	return &fader{Variable: resample.NewVariable(f.Channels, capacity, lingerFades*n), channels: f.Channels, length: n, tail: make([]float32, lingerFades*n*f.Channels)}
}

func (f *fader) play(p []float32, speed float64) {
	if n := f.length * f.channels; len(f.left) > n && len(p) > 0 {
		// A long fade-out gives way as the audio comes back.
		f.left = f.left[:n]
		for i := range f.left {
			f.left[i] *= pcm.Fade(f.length-i/f.channels, f.length)
		}
	}
	f.Read(p, speed)
	for i := 0; i < len(p) && f.risen < f.length; i += f.channels {
		gain := pcm.Fade(f.risen, f.length)
		for c := range f.channels {
			p[i+c] *= gain
		}
		f.risen++
	}
	f.mix(p)
}

func (f *fader) rest(p []float32) {
	clear(p)
	f.mix(p)
}

func (f *fader) mix(p []float32) {
	n := min(len(p), len(f.left))
	for i, x := range f.left[:n] {
		p[i] += x
	}
	f.left = f.left[n:]
}

func (f *fader) stop()   { f.fadeOut(f.length) }
func (f *fader) linger() { f.fadeOut(lingerFades * f.length) }

// fadeOut uses n frames of the audio to come or, when there is none, of what has just
// been played, backwards. So no audio has to be held in reserve for a fade.
func (f *fader) fadeOut(n int) {
	if f.risen == 0 {
		return
	}
	direction := 1.0
	if f.Buffered() < float64(n) {
		direction = -1
	}
	// What remains of an earlier fade-out is carried into this one.
	var frame [2]float32
	for i := range n {
		f.Read(frame[:f.channels], direction)
		gain := pcm.Fade(f.risen, f.length) * pcm.Fade(n-i, n)
		for c := range f.channels {
			frame[c] *= gain
		}
		f.mix(frame[:f.channels])
		copy(f.tail[i*f.channels:], frame[:f.channels])
	}
	f.Skip(-direction * float64(n))
	f.left, f.risen = f.tail[:n*f.channels], 0
}
