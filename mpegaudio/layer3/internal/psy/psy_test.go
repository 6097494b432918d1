package psy

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

type spectrum = [syntax.Lines]float32

// weigh returns the weights after 20 granules.
func weigh(block syntax.BlockType, power func(granule int, p *spectrum)) (weight spectrum) {
	m, s := New(48000), new(State)
	for gr := range 20 {
		var p spectrum
		power(gr, &p)
		m.Weigh(&weight, &p, s, block)
	}
	return weight
}

func TestMaskingSpreadsUpwardsAndFades(t *testing.T) {
	silent := weigh(syntax.Normal, func(int, *spectrum) {})
	tone := weigh(syntax.Normal, func(_ int, p *spectrum) { p[48] = 0.01 }) // 2 kHz
	after := weigh(syntax.Normal, func(gr int, p *spectrum) { p[48] = 0.01 * float32(1-gr/18) })
	relief := func(w *spectrum, line int) float32 { return silent[line] / w[line] }
	if at, above, below := relief(&tone, 48), relief(&tone, 60), relief(&tone, 38); at < 10*above || above < 2*below || relief(&tone, 300) > 2 {
		t.Errorf("relief is %v at the tone, %v above, %v below and %v far off", at, above, below, relief(&tone, 300))
	}
	if r := relief(&after, 48); r < 100 {
		t.Errorf("relief is %v two granules after the tone", r)
	}
	if silent[80] < 100*silent[0] || silent[80] < 100*silent[450] {
		t.Error("the ear should be keenest near 3 kHz")
	}
}

func TestFluctuationMasksMore(t *testing.T) {
	steady := weigh(syntax.Normal, func(_ int, p *spectrum) { p[48] = 0.01 })
	beating := weigh(syntax.Normal, func(gr int, p *spectrum) { p[48] = 0.01 / float32(4-3*(gr%2)) })
	if steady[48] < 2*beating[48] {
		t.Errorf("weights %v and %v", steady[48], beating[48])
	}
}

// White noise gives short lines three times the power, and so three times the error.
func TestShortAndLongBlocksAgreeOnNoise(t *testing.T) {
	flat := func(level float32) func(int, *spectrum) {
		return func(_ int, p *spectrum) {
			for i := range p {
				p[i] = level
			}
		}
	}
	long, short := weigh(syntax.Normal, flat(1e-5)), weigh(syntax.Short, flat(3e-5))
	for _, line := range []int{48, 150, 300} { // each begins a short band
		if ratio := 3 * short[line] / long[line]; ratio < 0.6 || ratio > 1.5 {
			t.Errorf("line %d: ratio %v", line, ratio)
		}
	}
}

func TestDetector(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, tc := range map[string]struct {
		sound   func(i int) float64
		attacks int
	}{
		"tone":        {func(i int) float64 { return math.Sin(0.02 * float64(i)) }, 0},
		"noise":       {func(int) float64 { return 0.1 * random.NormFloat64() }, 0},
		"100 Hz buzz": {func(i int) float64 { return math.Exp(-float64(i%480) / 40) }, 0},
		"faint ticks": {func(i int) float64 { return 0.001 * float64(1-min(i%5760, 1)) }, 0},
		"ticks":       {func(i int) float64 { return 0.3*math.Sin(0.02*float64(i)) + 0.2*float64(1-min(i%5760, 1)) }, 4},
	} {
		var d Detector
		attacks := 0
		for gr := range 50 {
			var pcm spectrum
			for i := range pcm {
				pcm[i] = float32(tc.sound(gr*len(pcm) + i))
			}
			if d.Attack(&pcm) && gr > 0 {
				attacks++
			}
		}
		if attacks != tc.attacks {
			t.Errorf("%s: %d attacks, want %d", name, attacks, tc.attacks)
		}
	}
}
