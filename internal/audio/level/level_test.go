package level

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

var mono, stereo = pcm.Format{Rate: 48000, Channels: 1}, pcm.Format{Rate: 48000, Channels: 2}

func TestMeterHoldsAPeakForEveryReader(t *testing.T) {
	var m Meter
	now, tenth := time.Unix(0, 0), pcmtest.Sine(stereo, 1000, 0, 4800)
	click := slices.Clone(tenth)
	click[101] = -0.9
	m.Add(stereo, click, now)
	r := m.Read(now)
	if math.Abs(r[0].Peak-0.5) > 1e-4 || math.Abs(r[0].RMS-0.35355) > 1e-4 || math.Abs(r[1].Peak-0.9) > 1e-4 || !slices.Equal(m.Read(now), r) {
		t.Errorf("%+v, then %+v", r, m.Read(now))
	}
	var peaks []bool
	for range 5 {
		now = now.Add(100 * time.Millisecond)
		m.Add(stereo, tenth, now)
		peaks = append(peaks, m.Read(now)[1].Peak > 0.8)
	}
	if !peaks[0] || peaks[4] || m.Read(now.Add(time.Second)) != nil {
		t.Errorf("the click showed at %v, and a second after the audio the meter reads %v", peaks, m.Read(now.Add(time.Second)))
	}
}

func TestVigilTimesEachChannel(t *testing.T) {
	var v Vigil
	start := time.Unix(0, 0)
	if v.Silence(start) != nil {
		t.Error("silence before any audio")
	}
	v.Hear(stereo, []float32{0, 0}, start)
	v.Hear(stereo, []float32{0, 0, 0, 0.1}, start.Add(time.Second))
	if got, want := v.Silence(start.Add(3*time.Second)), []time.Duration{3 * time.Second, 2 * time.Second}; !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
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

func TestSpliceIsNeverLouderThanItsSignals(t *testing.T) {
	for shift := range 109 {
		var s Splice
		tone := pcmtest.Sine(mono, 440, 0, 2000)
		s.Apply(mono, tone[:27])
		s.Cut()
		s.Apply(mono, tone[100+shift:])
		if top := max(slices.Max(tone), -slices.Min(tone)); top > 0.5001 {
			t.Errorf("a tone of 0.5 reached %v", top)
		}
	}
}
