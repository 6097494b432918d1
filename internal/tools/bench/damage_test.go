package main

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/test/simlink"
)

const millisecond = sampleRate / 1000

func TestJudge(t *testing.T) {
	steady, paused := newProgramme(8*time.Second, false), newProgramme(8*time.Second, true)
	// Times are in ms. The first pause is from 2000 to 3000, and 1000 to 6000 is judged.
	play := func(p *programme, from, to int) []float32 { return p.samples[from*millisecond : to*millisecond] }
	silence := func(ms int) []float32 { return make([]float32, ms*millisecond) }
	faded := slices.Clone(play(steady, 2000, 2050))
	for i := range faded {
		faded[i] /= 2
	}
	for _, c := range []struct {
		name              string
		programme         *programme
		parts             [][]float32
		damage, lastDelay int
	}{
		{"intact", steady, [][]float32{play(steady, 0, 8000)}, 0, 100},
		{"muted", steady, [][]float32{play(steady, 0, 2000), silence(50), play(steady, 2050, 8000)}, 50, 100},
		{"faded", steady, [][]float32{play(steady, 0, 2000), faded, play(steady, 2050, 8000)}, 50, 100},
		{"repeated", steady, [][]float32{play(steady, 0, 2000), play(steady, 1975, 2000), play(steady, 2025, 8000)}, 25, 100},
		{"stalled", steady, [][]float32{play(steady, 0, 2000), silence(400), play(steady, 2000, 8000)}, 400, 500},
		{"skipped", steady, [][]float32{play(steady, 0, 2000), play(steady, 2030, 8000)}, 30, 70},
		{"stalled, then skipped", steady, [][]float32{play(steady, 0, 2000), silence(200), play(steady, 2000, 4000), play(steady, 4200, 8000)}, 400, 100},
		{"muted across the start", steady, [][]float32{play(steady, 0, 500), silence(600), play(steady, 1100, 8000)}, 100, 100},
		{"muted across the end", steady, [][]float32{play(steady, 0, 5900), silence(600), play(steady, 6500, 8000)}, 100, 100},
		{"never back", steady, [][]float32{play(steady, 0, 5000), silence(3000)}, 1000, 100},
		{"pause shortened", paused, [][]float32{play(paused, 0, 2800), play(paused, 2880, 8000)}, 0, 20},
		{"word skipped after a pause", paused, [][]float32{play(paused, 0, 2990), play(paused, 3065, 8000)}, 60, 25},
		{"stalled in a pause", paused, [][]float32{play(paused, 0, 2800), silence(1700), play(paused, 2800, 8000)}, 700, 1800},
	} {
		v := c.programme.judge(append(silence(100), slices.Concat(c.parts...)...), time.Second, 6*time.Second)
		sounding := float64(5*sampleRate-c.programme.quiet(sampleRate, 6*sampleRate)) / millisecond
		damage, delay := v.damaged*sounding, v.delays[len(v.delays)-1]
		if math.Abs(damage-float64(c.damage)) > float64(c.damage)/50 || delay != time.Duration(c.lastDelay)*time.Millisecond {
			t.Errorf("%s: %.1f ms damaged and %v late, want %d and %d ms", c.name, damage, delay, c.damage, c.lastDelay)
		}
	}
}

// The lowest coding, on a clock that is 2000 ppm off, is not damage.
func TestJudgeAcceptsCodingAndSteering(t *testing.T) {
	p := newProgramme(12*time.Second, false)
	var bursts []burst
	var given, taken int
	link, err := simlink.New(simlink.Config{
		Wish: terminal.Wish{Coding: terminal.MPEG, Layer: 2, Channels: 1, BitRate: 32000}, TwoWay: true, Block: 80,
		Send: coder.SenderConfig{Input: simlink.Endless(pcm.Format{Rate: sampleRate, Channels: 1}, func(audio []float32) {
			given += copy(audio, p.samples[given:])
		})},
		Receive: simlink.Programme(func(f pcm.Format, audio []float32) {
			if f != (pcm.Format{Rate: sampleRate, Channels: 1}) {
				t.Fatalf("the link carries %+v", f)
			}
			bursts = append(bursts, burst{at: 500*time.Millisecond + timeOf(taken)*998/1000, audio: slices.Clone(audio)})
			taken += len(audio)
		}),
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := link.Run(10); err != nil {
		t.Fatal(err)
	}
	v := p.judge(playOnCard(bursts, 10*time.Second), 2*time.Second, 7*time.Second)
	if v.damaged > 0 || v.delays[0] <= v.delays[len(v.delays)-1] {
		t.Errorf("%.2f %% damaged, and the delay went from %v to %v", 100*v.damaged, v.delays[0], v.delays[len(v.delays)-1])
	}
}
