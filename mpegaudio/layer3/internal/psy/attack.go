package psy

import "github.com/j52/j52/mpegaudio/layer3/internal/syntax"

const (
	// stretch is the number of samples over which the detector sums energy.
	stretch = 64
	// attackRatio is the rise over the recent level that counts as an attack.
	attackRatio = 4
	// attackHold is what is left of the recent level after a stretch. It bridges
	// the pitch pulses of a low voice.
	attackHold = 0.85
	// attackFloor is the energy of a stretch too quiet to have an audible pre-echo.
	attackFloor = 1e-5
	// emphasis is the zero of the high-pass filter.
	emphasis = 0.95
)

// A Detector finds the attacks in one channel. The zero value has heard silence.
type Detector struct {
	last, recent float32
}

// Attack reports whether the treble of the next granule of samples rises so
// steeply that a long block would spread noise audibly before it.
func (d *Detector) Attack(pcm *[syntax.Lines]float32) (attack bool) {
	last := d.last
	for at := 0; at < len(pcm); at += stretch {
		var even, odd float32
		run := (*[stretch]float32)(pcm[at:])
		for i := 0; i < stretch-1; i += 2 {
			a, b := run[i]-emphasis*last, run[i+1]-emphasis*run[i]
			even, odd, last = even+a*a, odd+b*b, run[i+1]
		}
		attack = attack || even+odd > attackRatio*max(d.recent, attackFloor)
		d.recent = max(even+odd, attackHold*d.recent, attackFloor)
	}
	d.last = last
	return attack
}
