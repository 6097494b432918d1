package level

import (
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

var mono, stereo = pcm.Format{Rate: 48000, Channels: 1}, pcm.Format{Rate: 48000, Channels: 2}

func TestMeter(t *testing.T) {
	var m Meter
	p := pcmtest.Sine(stereo, 1000, 0, 4800)
	p[101] = -0.9
	m.Add(stereo, p)
	r := m.Take()
	if math.Abs(r[0].Peak-0.5) > 1e-4 || math.Abs(r[0].RMS-0.35355) > 1e-4 || math.Abs(r[1].Peak-0.9) > 1e-4 || m.Take() != nil {
		t.Errorf("%+v", r)
	}
}

func TestFaderGlidesAndArrives(t *testing.T) {
	d, p := NewFader(1), slices.Repeat([]float32{1}, 4800)
	d.Apply(mono, p[:10])
	d.Set(Gain(-6.0206))
	d.Apply(mono, p[10:])
	if step := pcmtest.MaxStep(p); step > 0.005 || p[9] != 1 || p[4799] != d.Target() || math.Abs(float64(p[4799])-0.5) > 1e-5 {
		t.Errorf("a step of %v, ending at %v", step, p[4799])
	}
}

func TestSpliceHidesTheStep(t *testing.T) {
	var s Splice
	p := append(slices.Repeat([]float32{0.9}, 100), slices.Repeat([]float32{-0.5}, 4800)...)
	s.Apply(mono, p[:100])
	s.Cut()
	s.Apply(mono, p[100:200])
	s.Apply(mono, p[200:])
	if step := pcmtest.MaxStep(p); step > 0.02 || p[4899] != -0.5 {
		t.Errorf("a step of %v, ending at %v", step, p[4899])
	}
}

func TestSilent(t *testing.T) {
	if hiss := []float32{0.003, -0.003}; !Silent(hiss) || Silent(append(hiss, -0.004)) {
		t.Error("the threshold is not at -50 dBFS")
	}
}
