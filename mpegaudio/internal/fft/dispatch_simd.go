//go:build (amd64 || arm64) && !purego

package fft

import "github.com/j52/j52/mpegaudio/internal/simd"

func (s *Scratch) transform(dst *[Lines]float32, x, window *[Span]float32) {
	if !simd.Enabled {
		s.transformGo(dst, x, window)
		return
	}
	transformSIMD(dst, &s.a.re[0], &s.b.re[0], x, window, &factors[0][0][0][0], &turn.re[0])
}
