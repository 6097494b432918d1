// Package level measures and changes the level of audio without clicks.
package level

import (
	"math"

	"github.com/j52/j52/internal/audio/pcm"
)

// Gain returns the factor of a gain in dB.
func Gain(dB float64) float32 { return float32(math.Pow(10, dB/20)) }

// settle is the time constant of fades, in seconds.
const settle = 0.003

// negligible is a difference, 120 dB down, at which a fade is over.
const negligible = 1e-6

// A Fader glides to each new gain.
type Fader struct{ gain, target float32 }

// NewFader starts at a gain.
func NewFader(gain float32) Fader { return Fader{gain, gain} }

// Set gives the gain to glide to.
func (d *Fader) Set(gain float32) { d.target = gain }

// Target returns the gain last set.
func (d *Fader) Target() float32 { return d.target }

// Apply scales audio in place.
func (d *Fader) Apply(f pcm.Format, p []float32) {
	if d.gain == 1 && d.target == 1 {
		return
	}
	keep := float32(1 - 1/(settle*float64(f.Rate)))
	gap := d.gain - d.target
	for ; len(p) > 0; p = p[f.Channels:] {
		gap *= keep
		if gap < negligible && gap > -negligible {
			gap = 0
		}
		for c := range f.Channels {
			p[c] *= d.target + gap
		}
	}
	d.gain = d.target + gap
}

// A Splice hides the step where one signal takes over from another, by fading
// from the old one's last sample to the new signal. The result is never louder
// than both. Its zero value is ready.
type Splice struct {
	last, held [2]float32
	// share is that of the held sample in the output.
	share float32
}

// Cut says that the next audio comes from somewhere else.
func (s *Splice) Cut() { s.held, s.share = s.last, 1 }

// Apply works in place, and must see all the audio.
func (s *Splice) Apply(f pcm.Format, p []float32) {
	if len(p) == 0 {
		return
	}
	keep := float32(1 - 1/(settle*float64(f.Rate)))
	for i := 0; i < len(p) && s.share > negligible; i += f.Channels {
		for c := range f.Channels {
			p[i+c] += s.share * (s.held[c] - p[i+c])
		}
		s.share *= keep
	}
	s.last = [2]float32{p[len(p)-f.Channels], p[len(p)-1]}
}
