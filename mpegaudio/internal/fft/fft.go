// Package fft gives the psychoacoustic models the spectra of real signals.
package fft

import (
	"math"
	"math/cmplx"
)

// MinSize is the shortest transform.
const MinSize = 64

// split holds complex numbers as n real parts and then n imaginary parts.
type split []float32

func (s split) parts() (re, im []float32) { return s[:len(s)/2], s[len(s)/2:] }

// Real transforms windowed real signals of one length. It treats even and odd
// samples as one complex signal of half that length, and takes this through
// Stockham's self-sorting passes. It is not safe for concurrent use.
type Real struct {
	window []float32
	passes [][]twiddles
	turn   split // e^(-2πik/n), which untangles the even and odd samples
	a, b   split
	re, im []float32
}

// twiddles holds the factors of eight butterflies: real then imaginary parts,
// for each of their last three outputs.
type twiddles [6][8]float32

// New returns a transform that first multiplies by the window, whose length
// must be a power of two and at least MinSize.
func New(window []float32) *Real {
	n := len(window)
	if n < MinSize || n&(n-1) != 0 {
		panic("fft: the length is not a power of two of at least 64")
	}
	m := n / 2
	f := &Real{
		window: window, turn: make(split, n), a: make(split, n), b: make(split, n),
		re: make([]float32, m+1), im: make([]float32, m+1),
	}
	for k := range m {
		f.turn[k], f.turn[m+k] = root(k, n)
	}
	for stride := 1; 4*stride <= m; stride *= 4 {
		pass := make([]twiddles, m/32)
		for i := range m / 4 {
			for r := range 3 {
				pass[i/8][2*r][i%8], pass[i/8][2*r+1][i%8] = root((r+1)*(i-i%stride), m)
			}
		}
		f.passes = append(f.passes, pass)
	}
	return f
}

func root(k, n int) (re, im float32) {
	w := cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
	return float32(real(w)), float32(imag(w))
}

// Hann returns a Hann window of n points, centred between the middle two, with
// a peak of gain.
func Hann(n int, gain float64) []float32 {
	w := make([]float32, n)
	for i := range w {
		w[i] = float32(gain * (1 - math.Cos(2*math.Pi*(float64(i)+0.5)/float64(n))) / 2)
	}
	return w
}

// Transform writes lines 0 to n/2 of Σ window[i] x[i] e^(-2πik/n) to re and im,
// which must each hold n/2+1. It reads n samples of x.
func (f *Real) Transform(re, im, x []float32) {
	m := len(f.window) / 2
	a, b := f.a, f.b
	load(a, x[:2*m], f.window)
	stride := 1
	for _, pass := range f.passes {
		radix4(b, a, pass, stride)
		a, b, stride = b, a, 4*stride
	}
	if stride < m {
		radix2(a)
	}
	re[0], im[0], re[m], im[m] = a[0]+a[m], 0, a[0]-a[m], 0
	untangle(re[:m], im[:m], a, f.turn)
}

// Power writes the squared magnitudes of lines 0 to n/2-1 of Transform to dst.
func (f *Real) Power(dst, x []float32) {
	f.Transform(f.re, f.im, x)
	square(dst[:len(f.window)/2], f.re, f.im)
}
