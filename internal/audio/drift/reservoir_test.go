package drift

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

const tenth = 100 * time.Millisecond

func TestReservoirHoldsItsLevelForADay(t *testing.T) {
	for _, ppm := range []float64{-200, 200} {
		tape, rng := new(counter), rand.New(rand.NewPCG(1, 1))
		r, p := newReservoir(format, tape), make([]float32, format.Rate/10)
		sent, quietUntil := -4.0, time.Duration(0) // a server starts with a burst
		for now := time.Duration(0); now < 24*time.Hour; now += tenth {
			for ; now >= quietUntil && sent < now.Seconds()*(1+ppm*1e-6); sent += 0.1 {
				if taken, _ := r.Write(now, p, true); !taken {
					t.Fatalf("%g ppm: full at %v", ppm, now)
				}
			}
			if now > quietUntil && rng.IntN(300) == 0 {
				quietUntil = now + time.Duration(rng.IntN(16))*tenth
			}
			if n, _ := r.Read(now, p); n < len(p) {
				t.Fatalf("%g ppm: a dropout at %v", ppm, now)
			}
		}
		if r.level < 2.6 || r.level > 3.4 {
			t.Errorf("%g ppm: the level is %.2f s", ppm, r.level)
		}
	}
}

func TestReservoirOnStandbyKeepsOnlyTheNewest(t *testing.T) {
	f := pcm.Format{Rate: 8000, Channels: 1}
	r, p := NewReservoir(f), make([]float32, f.Rate)
	for second := range 100 {
		for i := range p {
			p[i] = float32(second)
		}
		if taken, rest := r.Write(time.Duration(second)*time.Second, p, true); !taken || rest >= time.Second || second > 3 && rest == 0 {
			t.Fatalf("second %d: %v, %v", second, taken, rest)
		}
	}
	if n, _ := r.Read(100*time.Second, p); n != len(p) || p[n/2] < 96.9 || p[n/2] > 97.1 {
		t.Errorf("%d values, from second %g", n, p[n/2])
	}
}

func TestReservoirFadesAtAGapAndAltersNoFile(t *testing.T) {
	r, tone := NewReservoir(format), pcmtest.Sine(format, 101, 0, 120000)
	var heard []float32
	var now time.Duration
	play := func(tenths int) (total int, ended bool) {
		for range tenths {
			p := make([]float32, format.Rate/10)
			var n int
			n, ended = r.Read(now, p)
			heard, total, now = append(heard, p...), total+n, now+tenth
		}
		return total, ended
	}
	r.Write(now, tone, false)
	if taken, _ := r.Write(now, tone[:format.Rate], false); taken {
		t.Error("a file was not kept waiting")
	}
	before, _ := play(30)
	r.Write(now, tone[:format.Rate], false)
	early, _ := play(5)
	r.End()
	after, ended := play(11)
	if early != 0 || !ended || pcmtest.MaxDiff(heard[1000:100000], tone[1000:]) > 0 || before+after < len(tone)+format.Rate {
		t.Errorf("%d, %d and %d values", before, early, after)
	}
	if step := pcmtest.MaxStep(heard[:len(tone)+format.Rate]); step > 0.02 {
		t.Errorf("a click of %.3f", step)
	}
}
