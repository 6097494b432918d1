package station_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/test/simlink"
	"github.com/j52/j52/internal/test/simnet"
	"github.com/j52/j52/presets"
)

var soak = flag.Duration("soak", 15*time.Minute, "line time of the soak test; 168h passes 2^32 octet times")

func heap() uint64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m.HeapAlloc
}

func soakPreset(layer, fec int) string {
	return fmt.Sprintf("%s FEC %d", strings.Repeat("I", layer), fec)
}

// Every half minute of one call the line has a random fault, or the mode changes.
// Each time, the programme must come back whole in the mode asked for.
func TestSoak(t *testing.T) {
	const round = 30 * s
	rounds := int(*soak / round)
	if testing.Short() {
		rounds = 5
	}
	music := make([]float32, 2*48000*4)
	synth.New(0).Fill(music)
	onBench(t, func(b *bench) {
		studio := b.studio(func(r *settings.Request) { r.Options.Impair = "skew=130ms,seed=1" })
		layer, fec := 2, 3
		field := b.field(input(""), func(r *settings.Request) {
			r.Generator, r.Preset = simlink.Loop(music), soakPreset(layer, fec)
			for _, layer := range []int{2, 3} {
				for _, fec := range []int{0, 2, 3} {
					r.File.Presets = append(r.File.Presets, presets.Preset{Name: soakPreset(layer, fec), Settings: presets.Settings{Layer: &layer, FEC: &fec}})
				}
			}
		})
		b.wait(5 * s)
		rng := rand.New(rand.NewPCG(7, 7))
		var baseline uint64
		for n := range rounds {
			began, before := time.Now(), studio.ear.total()
			fault, lasts := rng.IntN(6), time.Duration((0.02+3*rng.Float64()*rng.Float64())*float64(s))
			switch fault {
			case 0:
				studio.do(control.Command{Action: control.BitErrors, Value: math.Pow(10, -5+4.7*rng.Float64())})
			case 1, 2:
				studio.do(control.Command{Action: control.PullChannel, Channel: fault, On: true})
			case 3:
				b.main.Set(simnet.Faults{Out: true, Back: rng.IntN(2) == 0})
			default:
				// Layer III is the slower to simulate, so it gets the smaller share.
				layer, fec = 2+rng.IntN(12)/11, []int{0, 2, 3}[rng.IntN(3)]
				field.do(control.Command{Action: control.UsePreset, Name: soakPreset(layer, fec)})
			}
			b.wait(lasts)
			b.main.Set(simnet.Faults{})
			studio.do(control.Command{Action: control.BitErrors})
			studio.do(control.Command{Action: control.PullChannel, Channel: 1})
			studio.do(control.Command{Action: control.PullChannel, Channel: 2})
			b.wait(6 * s)
			settled := studio.Snapshot().Receive
			b.wait(round - time.Since(began))

			snap := studio.mustBe(control.OnAir)
			now := snap.Receive
			right := strings.HasPrefix(now.Mode, "Layer "+strings.Repeat("I", layer)+" ") && strings.HasSuffix(now.Mode, fmt.Sprint("FEC ", fec))
			if !right || now.Concealed != settled.Concealed || now.Frames-settled.Frames < 800 || now.Kbps != 124.8 || snap.Calls != 1 {
				t.Fatalf("round %d, after fault %d for %v: from %+v to %+v", n, fault, lasts, settled, now)
			}
			// Changing layer moves the delay by 64 ms, and changing channels by their skew.
			if played := studio.ear.total() - before; !near(played, round, 350*ms) {
				t.Fatalf("round %d, fault %d for %v: %v played", n, fault, lasts, played)
			}
			field.log.clear()
			studio.log.clear()
			if n == 3 {
				baseline = heap()
			}
		}
		final := heap()
		t.Logf("%v: %+v; heap %d then %d octets", studio.ear.total(), studio.Report().Totals, baseline, final)
		if final > baseline+1<<20 {
			t.Errorf("the heap grew from %d to %d octets", baseline, final)
		}
	})
}

func (l *logbook) clear() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.text.Reset()
}
