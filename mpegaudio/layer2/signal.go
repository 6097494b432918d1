package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

type perPart = [parts]polyphase.Slot

type signal struct {
	x            [slots]polyphase.Slot
	energy, peak perPart
	lags         [order + 1]polyphase.Slot
	lossWeight   polyphase.Slot
	emphasis     perPart
	shape        [order]polyphase.Slot
	weight       perPart
	loss, noise  polyphase.Slot
	was          [bands]bool
	step         perPart
	top          polyphase.Slot
	result       result
}

type result struct {
	errors  [order + slots]polyphase.Slot
	levels  [slots][bands]int32
	squared perPart
}

func condition(to *[mpegaudio.FrameSamples]float32, pcm []float32, ch, channels int) {
	for i := range to {
		v := pcm[i*channels+ch]
		switch a := math.Abs(float64(v)); {
		case a > 2:
			v = float32(math.Copysign(2, float64(v)))
		case !(a > 1e-9):
			v = 0
		}
		to[i] = v
	}
}

func measure(energy, peak *perPart, x *[slots]polyphase.Slot) {
	for p := range parts {
		for sb := range bands {
			var e, m float32
			for t := range partSlots {
				v := x[p*partSlots+t][sb]
				e += v * v
				m = max(m, v*v)
			}
			energy[p][sb], peak[p][sb] = e, m
		}
	}
}

func (s *signal) design() {
	for sb := range bands {
		var a [order + 1]float32
		a[0] = 1
		g := s.lags[0][sb]*(1+whiteNoise) + 1e-30
		for m := 1; m <= int(shapeOrder) && sb < int(shapedBands); m++ {
			var k float32
			for i := range m {
				k -= a[i] * s.lags[m-i][sb]
			}
			k /= g
			for i, j := 0, m; i <= j; i, j = i+1, j-1 {
				a[i], a[j] = a[i]+k*a[j], a[j]+k*a[i]
			}
			g *= 1 - k*k
		}
		for i := range order {
			s.shape[i][sb] = a[i+1]
		}
		s.loss[sb], s.noise[sb] = 0, 0
		for p := range parts {
			s.weight[p][sb] = g * s.emphasis[p][sb]
			s.noise[sb] += s.weight[p][sb] * s.energy[p][sb]
			s.loss[sb] += s.emphasis[p][sb] * s.energy[p][sb] * s.lossWeight[sb] * holeCost
		}
		if s.was[sb] {
			s.loss[sb] *= hysteresis
		}
	}
}

func (s *signal) quantise() {
	r := &s.result
	for sb := range bands {
		if s.top[sb] == 0 {
			for t := range slots {
				r.errors[order+t][sb] = 0
			}
			continue
		}
		var e [order + slots]float32
		var b [order]float32
		for i := range order {
			e[i], b[order-1-i] = r.errors[i][sb], s.shape[i][sb]
		}
		top := s.top[sb]
		for p := range parts {
			step := s.step[p][sb]
			inv := 1 / step
			var sum float32
			for t := p * partSlots; t < (p+1)*partSlots; t++ {
				h := (*[order]float32)(e[t:])
				u := s.x[t][sb] + b[0]*h[0] + b[1]*h[1] + b[2]*h[2] + b[3]*h[3] + b[4]*h[4] + b[5]*h[5] + b[6]*h[6] + b[7]*h[7]
				q := u * inv
				if q > top {
					q = top
				} else if !(q >= -top) {
					q = -top
				}
				q = float32(q+3<<22) - 3<<22
				d := q*step - u
				e[order+t], r.errors[order+t][sb], r.levels[t][sb] = d, d, int32(q)
				sum += d * d
			}
			r.squared[p][sb] = sum
		}
	}
}
