package simlink

import (
	"flag"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/impair"
)

var soak = flag.Duration("soak", 20*time.Minute, "line time of the soak test; 168h passes 2^32 octet times")

func heap() uint64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m.HeapAlloc
}

// Every half minute the line has a random fault, or the mode changes. Each time,
// the programme must come back whole in the mode asked for.
func TestSoak(t *testing.T) {
	const round = 30 // seconds
	audio := make([]float32, 2*48000*4)
	synth.New(0).Fill(audio)
	var played float64
	wish := terminal.Wish{Coding: terminal.MPEG, Layer: 2, Channels: 2, FEC: 3}
	l, err := New(Config{
		Wish: wish, TwoWay: true, Block: 160, Format: synth.Format, Fill: Loop(audio),
		Impair: impair.Spec{Skew: []time.Duration{0, 130 * time.Millisecond}, Seed: 1},
		Audio: func(f pcm.Format, p []float32) {
			if played += float64(len(p)/f.Channels) / float64(f.Rate); math.IsNaN(float64(p[0])) {
				t.Fatal("the output is not a number")
			}
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	run := func(seconds float64) {
		if err := l.Run(seconds); err != nil {
			t.Fatal(err)
		}
	}
	run(5)
	rng, length := rand.New(rand.NewPCG(7, 7)), soak.Seconds()
	if testing.Short() {
		length = 4 * round
	}
	var baseline uint64
	var status terminal.Status
	for n := 0; n < int(length/round); n++ {
		began, before := l.Time, played
		fault, lasts := rng.IntN(6), 0.02+3*rng.Float64()*rng.Float64()
		switch fault {
		case 0:
			l.Line.SetBER(math.Pow(10, -5+4.7*rng.Float64()))
		case 1, 2:
			l.Line.SetDown(fault-1, true)
		case 3:
			l.Line.SetDown(0, true)
			l.Line.SetDown(1, true)
		default:
			// Layer III is the slower to simulate, so it gets the smaller share.
			wish.Layer, wish.FEC = 2+rng.IntN(12)/11, []int{0, 2, 3}[rng.IntN(3)]
			if err := l.Caller.Request(wish); err != nil {
				t.Fatal(err)
			}
		}
		run(lasts)
		l.Line.SetBER(0)
		l.Line.SetDown(0, false)
		l.Line.SetDown(1, false)
		run(6)
		settled := l.Receiver.Status()
		run(round - float64(l.Time-began)/isdn.OctetRate)

		now := l.Receiver.Status()
		l.Answerer.Status(&status)
		if now.Concealed != settled.Concealed || now.Frames-settled.Frames < 800 || status.Receive.BitRate != 124800 ||
			int(now.FEC) != wish.FEC || int(now.Header.Layer) != wish.Layer {
			t.Fatalf("round %d, after fault %d for %.2f s: from %+v to %+v\n%+v", n, fault, lasts, settled, now, status)
		}
		// Changing layer moves the delay by 64 ms, and changing channels by their skew.
		if off := played - before - round; math.Abs(off) > 0.35 {
			t.Fatalf("round %d, fault %d for %.2f s: the output is %.3f s off the line's time", n, fault, lasts, off)
		}
		if n == 3 {
			baseline = heap()
		}
	}
	final := heap()
	t.Logf("%d octet times, %+v; heap %d then %d octets", l.Time, l.Receiver.Status(), baseline, final)
	if final > baseline+1<<20 {
		t.Errorf("the heap grew from %d to %d octets", baseline, final)
	}
	runtime.KeepAlive(l)
}
