//go:build (amd64 || arm64) && !purego

package layer2

import "github.com/j52/j52/mpegaudio/internal/simd"

func correlate(sum, peak *perPart, a, b *perSlot) {
	if simd.Enabled {
		correlateSIMD(sum, peak, a, b)
	} else {
		correlateGo(sum, peak, a, b)
	}
}

func combine(to, a, b *perSlot, gains *[2]perPart) {
	if simd.Enabled {
		combineSIMD(to, a, b, gains)
	} else {
		combineGo(to, a, b, gains)
	}
}

func (s *signal) quantise(cost *perPart, first int, shrink float32) {
	c, l, x := &cost[0][first], &s.levels[0][first], &s.x[0][first]
	step, top, weight, energy := &s.step[0][first], &s.top[first], &s.weight[0][first], &s.energy[0][first]
	switch {
	case !simd.Enabled:
		s.quantiseGo(cost, first, shrink)
	case first < shapedBands:
		quantiseShapedSIMD(c, l, x, step, top, weight, energy, shrink, levelCost, &s.shape, &s.past, &s.next)
	default:
		quantiseSIMD(c, l, x, step, top, weight, energy, shrink, levelCost)
	}
}
