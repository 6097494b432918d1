//go:build !(amd64 || arm64) || purego

package fft

func (s *Scratch) transform(dst *[Lines]float32, x, window *[Span]float32) {
	s.transformGo(dst, x, window)
}
