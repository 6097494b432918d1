package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/fft"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

const (
	earSize    = 2048
	earLines   = earSize / 2
	lookBack   = 480
	partitions = 64
	order      = 8
)

type ear struct {
	fft                                         *fft.Real
	power                                       [earLines]float32
	outer                                       [earLines]float32
	edge                                        [partitions + 1]int
	floor, norm, offset, decay, down, up, width [partitions]float32
	lags                                        [bands][]lagTerm
}

type lagTerm struct {
	partition int
	r         [order + 1]float32
	share     float32
}

type hearing struct {
	excitation [partitions]float32
	envelope   polyphase.Slot
}

func bark(hz float64) float64  { return 7 * math.Asinh(hz/650) }
func dB(x float64) float64     { return math.Pow(10, x/10) }
func pow(x, y float32) float32 { return float32(math.Pow(float64(x), float64(y))) }

func newEar(rate int) *ear {
	e := new(ear)
	window := make([]float32, earSize)
	var sum float64
	for i := range lookBack + mpegaudio.FrameSamples {
		d := (float64(i) + 0.5 - float64(windowPeak))
		if d < 0 {
			d /= -float64(windowRise)
		} else {
			d /= float64(windowFall)
		}
		w := (1 + math.Cos(math.Pi*min(d, 1))) / 2
		window[i] = float32(w)
		sum += w * w
	}
	for i := range window {
		window[i] *= float32(math.Sqrt(2 / (sum * earSize)))
	}
	e.fft = fft.New(window)
	hz := float64(rate) / earSize
	top := min(30*earLines/bands, int(21000/hz))
	for p := 1; p <= partitions; p++ {
		z := bark((float64(e.edge[p-1]) - 0.5) * hz)
		z += (bark(float64(top)*hz) - z) / float64(partitions+1-p)
		e.edge[p] = max(e.edge[p-1]+1, int(650*math.Sinh(z/7)/hz+1))
	}
	for k := range e.outer {
		f := max(float64(k)*hz, 30) / 1000
		e.outer[k] = float32(2 * dB(float64(fullScale)+max(-50, -2.184*math.Pow(f, -0.8)+6.5*math.Exp(-0.6*(f-3.3)*(f-3.3))-1e-3*math.Pow(f, 3.6))))
	}
	var flat [partitions]float32
	for p := range partitions {
		lo, hi := (float64(e.edge[p])-0.5)*hz, (float64(e.edge[p+1])-0.5)*hz
		f, dz := max((lo+hi)/2, 50), bark(hi)-bark(lo)
		e.width[p] = float32(dz)
		e.floor[p] = float32(4 * dz * dB(1.456*math.Pow(f/1000, -0.8)))
		e.offset[p] = float32(dz * dB(float64(maskTilt)*max(bark(f)-float64(tiltFrom), 0)))
		e.down[p] = float32(dB(-0.4 * float64(lowerSlope) * dz))
		e.up[p] = float32(dB(-0.4 * (float64(upperSlope) + 230/f) * dz))
		e.decay[p] = float32(math.Exp(-mpegaudio.FrameSamples / float64(rate) / (float64(persistence) * (0.008 + 100/f*0.022))))
		flat[p], e.norm[p] = e.width[p], 1
	}
	e.spread(&flat)
	for p := range partitions {
		e.norm[p] = e.width[p] / flat[p]
	}
	const per = earLines / bands
	var response [per + 1]float64
	for i := range response {
		response[i] = polyphase.Response(float64(i) / per)
	}
	for sb := range bands {
		for p := range partitions {
			t := lagTerm{partition: p}
			for k := e.edge[p]; k < e.edge[p+1]; k++ {
				d := k - sb*per - per/2
				if d = max(d, -d); d >= per {
					continue
				}
				h := response[d]
				if sb == 0 && k < per/2 {
					h = 1
				}
				t.share += float32(h) / float32(e.edge[p+1]-e.edge[p])
				for l := range t.r {
					t.r[l] += float32(h*math.Cos(math.Pi*float64(k*l)/per)*math.Pow(float64(lagDecay), float64(l))) * e.outer[k] / per
				}
			}
			if t.r[0] > 0 {
				e.lags[sb] = append(e.lags[sb], t)
			}
		}
	}
	return e
}

func (e *ear) spread(x *[partitions]float32) {
	var root [partitions]float32
	var sum float32
	for p := partitions - 1; p >= 0; p-- {
		root[p] = pow(x[p], 0.4)
		sum = sum*e.down[p] + root[p]
		x[p] = sum
	}
	sum = 0
	for p := range partitions {
		sum *= e.up[p]
		x[p] = pow(x[p]+sum, 2.5) * e.norm[p]
		sum += root[p]
	}
}

func (e *ear) weigh(s *signal, h *hearing, pcm *[earSize]float32) {
	e.fft.Power(e.power[:], pcm[:])
	var x, w [partitions]float32
	for p := range partitions {
		x[p] = e.floor[p]
		for k := e.edge[p]; k < e.edge[p+1]; k++ {
			x[p] += e.power[k] * e.outer[k]
		}
	}
	e.spread(&x)
	for p := range partitions {
		h.excitation[p] = x[p] + e.decay[p]*(h.excitation[p]-x[p])
		w[p] = e.offset[p] / e.width[p] * pow(max(x[p], h.excitation[p])/e.width[p], -maskPower)
	}
	const per = earLines / bands
	for sb := range bands {
		for l := range s.lags {
			s.lags[l][sb] = 0
		}
		for i := range e.lags[sb] {
			t := &e.lags[sb][i]
			for l := range s.lags {
				s.lags[l][sb] += t.r[l] * w[t.partition]
			}
		}
	}
	var num, den polyphase.Slot
	for p := range partitions {
		for k := e.edge[p]; k < e.edge[p+1]; k++ {
			num[k/per] += (e.power[k] + 1e-20) * e.outer[k] * w[p]
			den[k/per] += e.power[k] + 1e-20
		}
	}
	for sb := range bands {
		s.lossWeight[sb] = num[sb] / (den[sb] + 1e-30)
	}
	var env [parts]polyphase.Slot
	for p := range parts {
		for sb := range bands {
			v := s.energy[p][sb] + neighbourMasking*(s.energy[p][max(sb-1, 0)]+s.energy[p][min(sb+1, bands-1)]) + 1e-9
			h.envelope[sb] = max(v, forwardMasking*h.envelope[sb])
			env[p][sb] = h.envelope[sb]
		}
	}
	for sb := range bands {
		mean := 0.28*env[0][sb] + 0.44*env[1][sb] + 0.28*env[2][sb]
		for p := range parts {
			s.emphasis[p][sb] = pow(mean/env[p][sb], temporalPower)
		}
	}
	s.design()
}
