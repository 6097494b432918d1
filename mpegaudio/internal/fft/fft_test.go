package fft

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

func noise(seed uint64) (x [Span]float32) {
	rng := rand.New(rand.NewPCG(seed, 6))
	for i := range x {
		x[i] = rng.Float32()*2 - 1
	}
	return x
}

func TestKernelAndTwinFollowTheDefinition(t *testing.T) {
	x, window := noise(1), noise(2)
	var power, twin [Lines]float32
	new(Scratch).Power(&power, &x, &window)
	new(Scratch).transformGo(&twin, &x, &window)
	var roots [Size]complex128
	for i := range roots {
		roots[i] = cmplx.Rect(1, -2*math.Pi*float64(i)/Size)
	}
	for k := range power {
		var sum complex128
		for i := range x {
			sum += complex(float64(x[i]*window[i]), 0) * roots[i*k%Size]
		}
		wrong := func(got float32) bool { return !(math.Abs(math.Sqrt(float64(got))-cmplx.Abs(sum)) < 2e-5) }
		if wrong(power[k]) || k > 0 && wrong(twin[k]) {
			t.Fatalf("line %d: a power of %v, and %v in the twin, for %v", k, power[k], twin[k], sum)
		}
	}
}

func BenchmarkPower(b *testing.B) {
	s, x, window := new(Scratch), noise(1), noise(2)
	var power [Lines]float32
	for b.Loop() {
		s.Power(&power, &x, &window)
	}
}
