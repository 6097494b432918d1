package subband

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

const (
	// order is the length of a sub-band's predictor: enough for eight partials.
	order = 16
	// Concealment holds its level for holdSlots, and is silent after fadeSlots:
	// 24 and 144 ms at 48 kHz.
	holdSlots = maxSlots
	fadeSlots = 6 * maxSlots
	// recentSlots is the stretch whose level a sub-band may not exceed.
	recentSlots = 18
	// ringingSlots is how long the synthesis filter takes to empty.
	ringingSlots = 15
)

// An extrapolator continues each sub-band by linear prediction, so that tones
// carry on in phase, and what cannot be predicted goes on as noise of the same
// colour.
type extrapolator struct {
	bands   [polyphase.Bands]predictor
	ceiling float32 // the peak of the audio that was learnt from
	gain    float32 // what limit has found that the samples must be scaled by
	noise   uint32
}

type predictor struct {
	coefficients [order]float32 // oldest sample first
	past         [order]float32
	excitation   float32 // peak of the uniform noise that drives it
	power        float32 // mean square that the output may reach
}

// learn fits the predictors to a ring of samples whose oldest is at head.
func (e *extrapolator) learn(ring *[memory]polyphase.Slot, head int) {
	var past [memory]polyphase.Slot
	copy(past[copy(past[:], ring[head:]):], ring[:head])
	for sb := range e.bands {
		var x [memory]float32
		for t := range x {
			x[t] = past[t][sb]
		}
		e.bands[sb].fit(&x)
	}
	var s polyphase.Synthesis
	peak(&s, past[:ringingSlots]) // its abrupt start was never heard
	e.ceiling, e.gain = peak(&s, past[ringingSlots:]), 1
}

// peak returns the largest magnitude in the audio that samples give.
func peak(s *polyphase.Synthesis, samples []polyphase.Slot) (top float32) {
	var buf [memory]polyphase.Slot
	audio := buf[:len(samples)]
	s.Process(audio, samples)
	for t := range audio {
		for _, v := range &audio[t] {
			if v > top || -v > top {
				top = max(v, -v)
			}
		}
	}
	return top
}

func meanSquare(x []float32) (sum float32) {
	for _, v := range x {
		sum += v * v
	}
	return sum / float32(len(x))
}

// fit uses Burg's method, whose predictors are always stable.
func (p *predictor) fit(x *[memory]float32) {
	*p = predictor{power: meanSquare(x[memory-recentSlots:])}
	if p.power < 1e-20 {
		p.power = 0
		return
	}
	copy(p.past[:], x[memory-order:])
	forward, backward := *x, *x
	var a [order + 1]float32
	a[0] = 1
	for m := 1; m <= order; m++ {
		f, b := forward[m:], backward[:memory-m]
		var cross, energy float32
		for t := range f {
			cross += f[t] * b[t]
			energy += f[t]*f[t] + b[t]*b[t]
		}
		k := -2 * cross / (energy*1.0001 + 1e-30)
		for t := range f {
			f[t], b[t] = f[t]+k*b[t], b[t]+k*f[t]
		}
		for i, j := 0, m; i <= j; i, j = i+1, j-1 {
			a[i], a[j] = a[i]+k*a[j], a[j]+k*a[i]
		}
	}
	for i := range order {
		p.coefficients[i] = -a[order-i]
	}
	// A sharp attack just before the loss must not be kept up.
	residue := min(meanSquare(forward[memory-recentSlots:]), meanSquare(forward[order:]))
	p.excitation = float32(math.Sqrt(1.5 * float64(residue)))
}

// continueInto writes the slots that follow the lost ones already concealed.
func (e *extrapolator) continueInto(out []polyphase.Slot, lost int) {
	clear(out)
	if lost >= fadeSlots {
		return
	}
	for sb := range e.bands {
		p := &e.bands[sb]
		if p.power == 0 {
			continue
		}
		var x [order + maxSlots]float32
		copy(x[:], p.past[:])
		for t := range out {
			e.noise = e.noise*1664525 + 1013904223
			v := p.excitation * float32(int32(e.noise)) / (1 << 31)
			for i, c := range p.coefficients {
				v += c * x[t+i]
			}
			x[order+t] = v
		}
		copy(p.past[:], x[len(out):])
		made, gain := x[order:][:len(out)], e.gain
		if power := meanSquare(made); power > p.power {
			gain *= float32(math.Sqrt(float64(p.power / power)))
		}
		for t, v := range made {
			fade := max(0, min(1, float32(fadeSlots-lost-t)/(fadeSlots-holdSlots)))
			out[t][sb] = v * gain * fade * fade
		}
	}
}

// limit turns samples down if their audio would peak above the programme's, as
// it can when the sub-bands drift out of the phase that a limiter left them in.
func (e *extrapolator) limit(samples []polyphase.Slot, s *polyphase.Synthesis) {
	var padded [maxSlots + ringingSlots]polyphase.Slot
	// What is still in the filter does not scale, so one pass may not be enough.
	for range 3 {
		trial := *s
		top := peak(&trial, padded[:copy(padded[:], samples)+ringingSlots])
		if top <= 1.01*e.ceiling {
			return
		}
		gain := max(e.ceiling/top, 0.7)
		e.gain *= gain
		for t := range samples {
			for sb := range samples[t] {
				samples[t][sb] *= gain
			}
		}
	}
}
