// Package synth makes a programme out of nothing, for the demo and for tests:
// plucked arpeggios, a bass line and a hi-hat, in stereo, for ever.
package synth

import (
	"math"
	"math/rand/v2"

	"github.com/j52/j52/internal/audio/pcm"
)

// Format is that of the programme.
var Format = pcm.Format{Rate: 48000, Channels: 2}

// step is the length of a sixteenth note, in samples: 112 beats a minute.
const step = 6428

// chords are MIDI note numbers, a bar each.
var chords = [4][4]int{{57, 60, 64, 69}, {53, 57, 60, 65}, {48, 55, 60, 64}, {55, 59, 62, 67}}

// A voice is a string after Karplus and Strong: noise in a loop that dulls it.
type voice struct {
	ring      [1024]float32
	length, i int
	pan       float32
}

// A Tune is the same tune for the same seed.
type Tune struct {
	rng       *rand.Rand
	transpose int
	voices    [8]voice
	time      int
	hat       float32
	lastNoise float32
}

// New starts a programme. Each seed has its own key.
func New(seed uint64) *Tune {
	return &Tune{rng: rand.New(rand.NewPCG(seed, 52)), transpose: int(seed * 5 % 12)}
}

func (g *Tune) noise() float32 { return 2*g.rng.Float32() - 1 }

func (g *Tune) pluck(v *voice, note int, level, pan float32) {
	hz := 440 * math.Exp2(float64(note+g.transpose-69)/12)
	v.length, v.i, v.pan = int(float64(Format.Rate)/hz), 0, pan
	var smooth, sum float32
	for i := range v.length {
		smooth += 0.4 * (level*g.noise() - smooth)
		v.ring[i] = smooth
		sum += smooth
	}
	for i := range v.length {
		v.ring[i] -= sum / float32(v.length)
	}
}

// Fill gives the next audio.
func (g *Tune) Fill(p []float32) {
	for ; len(p) >= 2; p = p[2:] {
		if g.time%step == 0 {
			n := g.time / step
			chord := chords[n/16%4]
			g.pluck(&g.voices[1+n%7], chord[g.rng.IntN(4)]+12*(n/4%2), 0.3, 0.15+0.7*g.rng.Float32())
			if n%4 == 0 {
				g.pluck(&g.voices[0], chord[0]-12, 0.5, 0.5)
			}
			g.hat = 0.02 + 0.04*float32(n/2%2)
		}
		g.time = (g.time + 1) % (64 * step)
		noise := g.noise()
		hat := g.hat * (noise - g.lastNoise)
		g.lastNoise, g.hat = noise, g.hat*0.998
		p[0], p[1] = 0.4*hat, 0.6*hat
		for i := range g.voices {
			if v := &g.voices[i]; v.length > 0 {
				next := (v.i + 1) % v.length
				x := v.ring[v.i]
				v.ring[v.i], v.i = 0.497*(x+v.ring[next]), next
				p[0] += x * (1 - v.pan)
				p[1] += x * v.pan
			}
		}
	}
}
