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
	// rest fills p with silence.
	rest(p []float32)
}

// fadeRate sets the length of a fade: 1/200 s.
const fadeRate = 200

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
	return &fader{Variable: resample.NewVariable(f.Channels, capacity, n), channels: f.Channels, length: n, tail: make([]float32, n*f.Channels)}
}

func (f *fader) play(p []float32, speed float64) {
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

// stop fades out on the audio to come or, when there is none, on what has just
// been played, backwards. So no audio has to be held in reserve for a fade.
func (f *fader) stop() {
	if f.risen == 0 {
		return
	}
	direction := 1.0
	if f.Buffered() < float64(f.length) {
		direction = -1
	}
	// What remains of an earlier fade-out is carried into this one.
	var frame [2]float32
	for i := range f.length {
		f.Read(frame[:f.channels], direction)
		gain := pcm.Fade(f.risen, f.length) * pcm.Fade(f.length-i, f.length)
		for c := range f.channels {
			frame[c] *= gain
		}
		f.mix(frame[:f.channels])
		copy(f.tail[i*f.channels:], frame[:f.channels])
	}
	f.Skip(-direction * float64(f.length))
	f.left, f.risen = f.tail, 0
}
