package station_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/test/simnet"
)

var walks = flag.Int("walks", 12, "seeds of the random walk")

// Whatever faults and commands come, in whatever order, the link must be back on
// its main line once they have stopped.
func TestRandomWalkEndsOnAir(t *testing.T) {
	faults := []simnet.Faults{
		{}, {}, {}, cut, {Out: true}, {Back: true}, {Out: true, Patient: true}, {NoAnswer: true}, {Refuse: true}, {Stall: true},
		{WriteError: errors.New("gone")}, {Delay: 200 * ms},
	}
	commands := []control.Command{
		{Action: control.HangUp}, {Action: control.Answer}, {Action: control.Dial, Text: mainLine},
		{Action: control.UsePreset, Name: "talkback"}, {Action: control.UsePreset, Name: "reporter-1b"},
		on(control.Mute), on(control.Tone), on(control.Loopback), on(control.Record),
		off(control.Mute), off(control.Tone), off(control.Loopback), off(control.Record),
	}
	for seed := range uint64(*walks) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			onBench(t, func(b *bench) {
				rng, routes := rand.New(rand.NewPCG(seed, 1)), []*simnet.Route{b.main, b.backup}
				hold := time.Duration(1+rng.IntN(2000)) * ms
				field, studio := b.pair(withBackup(backupLine, hold), func(r *settings.Request) {
					r.Preset, r.Options.BackupDial = "talkback", []string{"always", "on-demand"}[seed%2]
				})
				ends := []*end{field, studio}
				for range 40 {
					switch step := rng.IntN(10); {
					case step < 5:
						routes[rng.IntN(2)].Set(faults[rng.IntN(len(faults))])
					case step < 6:
						routes[rng.IntN(2)].Drop()
					default:
						_ = ends[rng.IntN(2)].Command(commands[rng.IntN(len(commands))]) // some are for the other end
					}
					b.wait(time.Duration(rng.Float64() * rng.Float64() * float64(3*s)))
					field.Snapshot()
					studio.Snapshot()
				}
				for i := range 2 {
					routes[i].Set(simnet.Faults{})
					for _, c := range commands[len(commands)-4:] {
						ends[i].do(c)
					}
				}
				studio.do(control.Command{Action: control.Answer})
				b.wait(s)
				if field.Snapshot().State == control.Idle {
					field.do(control.Command{Action: control.Dial, Text: mainLine})
				}
				b.within(25*s, "the recovery", func() bool {
					here, there := field.Snapshot(), studio.Snapshot()
					return here.State == control.OnAir && there.State == control.OnAir && studio.hears(1000) && b.backup.Calls() == int(1-seed%2)
				})
			})
		})
	}
}
