package layer2

import "math"

type image struct {
	// offset is what each channel adds to the mix's scale factor index
	offset [bands][2][parts]int8
	cost   [bands]float32
}

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }
func log2(x float32) float32 { return float32(math.Log2(float64(x))) }

func (im *image) mix(m, l, r *signal) {
	for sb := 4; sb < bands; sb++ {
		var cross [parts]float32
		for t := range slots {
			cross[t/partSlots] += l.x[t][sb] * r.x[t][sb]
		}
		var el, er float32
		for p := range parts {
			el += l.energy[p][sb]
			er += r.energy[p][sb]
		}
		lead, other, ch := l, r, 1
		if er > el {
			lead, other, ch, el, er = r, l, 0, er, el
		}
		whole := 1.5 * log2((el+1e-20)/(er+1e-20))
		im.cost[sb] = 0
		var gain2 float32
		for p := range parts {
			a, b, c := lead.energy[p][sb]+1e-20, other.energy[p][sb]+1e-20, cross[p]
			d := 1.5 * log2(a/b)
			if d-whole < panTolerance && whole-d < panTolerance {
				d = whole
			}
			d = float32(math.Round(float64(max(-30, min(30, d)))))
			im.offset[sb][1-ch][p], im.offset[sb][ch][p] = 0, int8(d)
			g := pow(2, -d/3)
			wa, wb := lead.lags[0][sb]*lead.emphasis[p][sb]+1e-30, other.lags[0][sb]*other.emphasis[p][sb]+1e-30
			// least squares, then restore the energy
			ka, kb := wa/(wa+wb*g*g), wb*g/(wa+wb*g*g)
			em := ka*ka*a + kb*kb*b + 2*ka*kb*c
			boost := min(2, sqrt((ka*a+kb*b/g)/(max(em, 0)+1e-30)))
			ka, kb = ka*boost, kb*boost
			em *= boost * boost
			for t := p * partSlots; t < (p+1)*partSlots; t++ {
				m.x[t][sb] = ka*lead.x[t][sb] + kb*other.x[t][sb]
			}
			ra := max(0, a+em-2*(ka*a+kb*c))
			rb := max(0, b+g*g*em-2*g*(ka*c+kb*b))
			cost := imageCost * (ra*lead.lossWeight[sb]*lead.emphasis[p][sb] + rb*other.lossWeight[sb]*other.emphasis[p][sb])
			if c < 0 {
				cost *= 1 + antiPhaseCost*c*c/a/b
			}
			im.cost[sb] += cost
			m.emphasis[p][sb] = ka/boost*lead.emphasis[p][sb] + kb*g/boost*other.emphasis[p][sb]
			gain2 += g * g / parts
		}
		for i := range m.lags {
			m.lags[i][sb] = lead.lags[i][sb] + gain2*other.lags[i][sb]
		}
	}
	measure(&m.energy, &m.peak, &m.x)
	m.design()
	for sb := range bands {
		m.loss[sb] = l.loss[sb] + r.loss[sb]
	}
}
