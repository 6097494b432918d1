package tone

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestOnlyOneSineIsPure(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		// Radians a sample, from 50 Hz to 20 kHz at 48 kHz.
		pitch, level, phase := 0.0065*math.Pow(400, random.Float64()), math.Pow(10, -2*random.Float64()), 7*random.Float64()
		sine := func(n float64) float64 { return level * math.Sin(pitch*n+phase) }
		for name, c := range map[string]struct {
			sample func(n float64) float64
			want   bool
		}{
			"silence":           {func(float64) float64 { return 0 }, true},
			"16 bits":           {func(n float64) float64 { return math.Round(32768*sine(n)) / 32768 }, true},
			"noise 60 dB down":  {func(n float64) float64 { return sine(n) + 7e-4*level*random.NormFloat64() }, true},
			"noise 30 dB down":  {func(n float64) float64 { return sine(n) + 0.022*level*random.NormFloat64() }, false},
			"a buzz at the lag": {func(n float64) float64 { return level * math.Mod(n, 101) / 101 }, false},
			"a start":           {func(n float64) float64 { return sine(n) * min(1, math.Floor(n/900)) }, false},
		} {
			pcm := make([]float32, 1152)
			for n := range pcm {
				pcm[n] = float32(c.sample(float64(n)))
			}
			var d Detector
			if d.Steady(pcm) {
				t.Fatalf("%s: one frame is enough", name)
			}
			if d.Steady(pcm) != c.want {
				t.Fatalf("%s, %.4f radians at %.3f: steady is %v", name, pitch, level, !c.want)
			}
		}
	}
}
