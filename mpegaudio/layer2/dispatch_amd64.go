//go:build !purego

package layer2

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/simd"
)

func condition(to *[mpegaudio.FrameSamples]float32, pcm []float32, stride int) {
	_ = pcm[(len(to)-1)*stride]
	switch {
	case !simd.AVX2:
		conditionGo(to, pcm, stride)
	case stride == 1:
		conditionMonoAVX2(to, &pcm[0], leastInput, mostInput)
	default:
		conditionStereoAVX2(to, &pcm[0], leastInput, mostInput)
	}
}

func correlate(sum, peak *perPart, a, b *perSlot) {
	if simd.AVX2 {
		correlateAVX2(sum, peak, a, b)
	} else {
		correlateGo(sum, peak, a, b)
	}
}

func combine(to, a, b *perSlot, gains *[2]perPart) {
	if simd.AVX2 {
		combineAVX2(to, a, b, gains)
	} else {
		combineGo(to, a, b, gains)
	}
}

func (s *signal) quantise(cost *perPart, first int, shrink float32) {
	c, l, x := &cost[0][first], &s.levels[0][first], &s.x[0][first]
	step, top, weight, energy := &s.step[0][first], &s.top[first], &s.weight[0][first], &s.energy[0][first]
	switch {
	case !simd.AVX2:
		s.quantiseGo(cost, first, shrink)
	case first < shapedBands:
		quantiseShapedAVX2(c, l, x, step, top, weight, energy, shrink, levelCost, &s.shape, &s.past, &s.next)
	default:
		quantiseAVX2(c, l, x, step, top, weight, energy, shrink, levelCost)
	}
}
