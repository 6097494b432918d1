// Package fft gives a psychoacoustic model the power spectrum of real audio.
package fft

import (
	"math"
	"math/cmplx"
)

const (
	// Size is the length of the transform.
	Size = 1024
	// Lines is the length of the spectrum.
	Lines = Size / 2
	// Span is the length of the window. The windowed audio is wrapped round to
	// Size, which gives every other line of a transform of its full length.
	Span = 2 * Size

	// Four passes of radix 4 and one of radix 2 make up Lines.
	passes = 4
)

// split holds complex numbers with the parts apart, as vectors need them.
type split struct{ re, im [Lines]float32 }

// twiddles holds the factors of one pass: for each eight butterflies, the real
// and then the imaginary parts for each of their last three outputs.
type twiddles [Lines / 32][6][8]float32

// turn is e^(-2πik/Size), which untangles the even and odd samples.
var factors, turn = func() (f [passes]twiddles, t split) {
	root := func(k, n int) (re, im float32) {
		w := cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
		return float32(real(w)), float32(imag(w))
	}
	for k := range Lines {
		t.re[k], t.im[k] = root(k, Size)
	}
	for pass := range f {
		for i := range Lines / 4 {
			for r := range 3 {
				w := &f[pass][i/8]
				w[2*r][i%8], w[2*r+1][i%8] = root((r+1)*(i-i%(1<<(2*pass))), Lines)
			}
		}
	}
	return f, t
}()

// Scratch is the room that a transform needs. The zero value is ready.
type Scratch struct {
	// b comes second because the last kernel reads one value beyond a.
	a, b split
}

// Power sets dst[k] to the squared magnitude of Σ window[i] x[i] e^(-2πik/Size).
// It treats the even and odd samples as one complex signal, and takes that
// through Stockham's self-sorting passes.
func (s *Scratch) Power(dst *[Lines]float32, x, window *[Span]float32) {
	s.transform(dst, x, window)
	sum := s.a.re[0] + s.a.im[0]
	dst[0] = sum * sum
}
