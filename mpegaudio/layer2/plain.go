package layer2

import "math"

// correlateGo gives each part's sum of products, and the greatest that is positive.
func correlateGo(sum, peak *perPart, a, b *perSlot) {
	for p := range parts {
		pa, pb := (*[partSlots][bands]float32)(a[p*partSlots:]), (*[partSlots][bands]float32)(b[p*partSlots:])
		for sb := range bands {
			var s float32
			var top int32
			for t := range partSlots {
				product := pa[t][sb] * pb[t][sb]
				s, top = s+product, max(top, int32(math.Float32bits(product)))
			}
			sum[p][sb], peak[p][sb] = s, math.Float32frombits(uint32(top))
		}
	}
}

// combineGo mixes a and b with gains for each part.
func combineGo(to, a, b *perSlot, gains *[2]perPart) {
	for t := range to {
		ga, gb := &gains[0][t/partSlots], &gains[1][t/partSlots]
		for sb := range bands {
			to[t][sb] = ga[sb]*a[t][sb] + gb[sb]*b[t][sb]
		}
	}
}

// nearest rounds u to a level within ±top.
func nearest(u, top float32) float32 {
	const sign, noFraction = 1 << 31, 3 << 22
	v := math.Float32bits(u)
	v = v&sign | min(v&^sign, math.Float32bits(top))
	return float32(math.Float32frombits(v)+noFraction) - noFraction
}

// quantiseGo is run for the lanes from sub-band first.
func (s *signal) quantiseGo(cost *perPart, first int, shrink float32) {
	if first < shapedBands {
		s.next = s.past
	}
	for p := range parts {
		x, levels := (*[partSlots][bands]float32)(s.x[p*partSlots:]), (*[partSlots][bands]int32)(s.levels[p*partSlots:])
		for sb := first; sb < first+lanes; sb++ {
			top, step := s.top[sb], s.step[p][sb]*shrink
			if top == 0 {
				continue
			}
			inverse := 1 / step
			var noise, power float32
			if sb < shapedBands {
				b, e := &s.shape, &s.next
				e0, e1, e2, e3 := e[0][sb], e[1][sb], e[2][sb], e[3][sb]
				for t := range x {
					u := x[t][sb] + b[3][sb]*e3 + b[2][sb]*e2 + b[1][sb]*e1 + b[0][sb]*e0
					q := nearest(u*inverse, top)
					e0, e1, e2, e3 = q*step-u, e0, e1, e2
					levels[t][sb], noise, power = int32(q), noise+e0*e0, power+q*q
				}
				e[0][sb], e[1][sb], e[2][sb], e[3][sb] = e0, e1, e2, e3
			} else {
				for t := range x {
					q := nearest(x[t][sb]*inverse, top)
					e := q*step - x[t][sb]
					levels[t][sb], noise, power = int32(q), noise+e*e, power+q*q
				}
			}
			lost := sqrt(power)*step - sqrt(s.energy[p][sb])
			cost[p][sb] = s.weight[p][sb] * (noise + levelCost*lost*lost)
		}
	}
}
