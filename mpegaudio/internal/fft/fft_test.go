package fft

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func noise(n int) []float32 {
	rng := rand.New(rand.NewPCG(5, 6))
	x := make([]float32, n)
	for i := range x {
		x[i] = rng.Float32()*2 - 1
	}
	return x
}

func TestAgainstTheDefinition(t *testing.T) {
	for n := MinSize; n <= 2048; n *= 2 {
		x, window := noise(n), Hann(n, 0.5)
		re, im, power := make([]float32, n/2+1), make([]float32, n/2+1), make([]float32, n/2)
		f := New(window)
		f.Transform(re, im, x)
		f.Power(power, x)
		roots := make([]complex128, n)
		for i := range roots {
			roots[i] = cmplx.Rect(1, -2*math.Pi*float64(i)/float64(n))
		}
		for k := range re {
			var want complex128
			for i := range x {
				want += complex(float64(x[i]*window[i]), 0) * roots[i*k%n]
			}
			if got := complex128(complex(re[k], im[k])); cmplx.Abs(got-want) > 1e-5 {
				t.Fatalf("%d points, line %d: got %v, want %v", n, k, got, want)
			}
			if k < n/2 && math.Abs(math.Sqrt(float64(power[k]))-cmplx.Abs(want)) > 1e-5 {
				t.Fatalf("%d points, line %d: power %v of %v", n, k, power[k], want)
			}
		}
	}
}

func BenchmarkPower1024(b *testing.B) {
	f, x, power := New(Hann(1024, 1)), noise(1024), make([]float32, 512)
	for b.Loop() {
		f.Power(power, x)
	}
}
