package protocol

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/isdn"
)

// mishap stops an end or spoils a path for a time, leaves the path with a new delay,
// and describes what it did.
func (t *trial) mishap(dice *rand.Rand) string {
	length := time.Duration(100+dice.IntN(6000)) * ms
	path := dice.IntN(len(t.models))
	f := netem.Faults{Delay: time.Duration(1+dice.IntN(150)) * ms}
	out, in := f, f
	kind := dice.IntN(8)
	switch kind {
	case 0:
		t.enc.stop(length)
	case 1:
		t.dec.stop(length)
	case 2:
		out.Loss = 1
	case 3:
		in.Loss = 1
	case 4:
		out.Loss, in.Loss = 1, 1
	case 5:
		out.Rate, out.Queue = 30000+dice.IntN(120000), 2*time.Second
	case 6:
		out.Loss, in.Loss, out.Jitter = 0.2, 0.2, 80*ms
	}
	t.models[path] = [2]*netem.Model{netem.NewModel(out, 1), netem.NewModel(in, 2)}
	t.run(length)
	t.models[path] = [2]*netem.Model{netem.NewModel(f, 1), netem.NewModel(f, 2)}
	t.run(time.Duration(dice.IntN(3000)) * ms)
	return fmt.Sprintf("%d for %v on path %d at %v; ", kind, length, path, f.Delay)
}

func TestCallRecoversFromAnyRunOfMishaps(t *testing.T) {
	t.Parallel()
	// All but the first of these end on a slower route, with the coding stepped down.
	for _, seed := range []uint64{0, 4, 23, 25, 63, 86} {
		dice := rand.New(rand.NewPCG(seed, 0))
		s := scene{paths: one(netem.Faults{}), terms: Terms{Channels: 2, Span: 3, Adaptive: true}}
		if seed%3 == 0 {
			s.paths = append(s.paths, s.paths[0])
		}
		if seed%5 == 0 {
			s.depth.Min = 3 * time.Second
		}
		whole := seed%2 == 0
		tr := begin(t, s)
		tr.dec.Persist(time.Hour)
		if whole {
			tr.enc.Whole()
		}
		tr.run(2 * time.Second)
		var story string
		for range 4 {
			story += tr.mishap(dice)
		}
		tr.run(15 * time.Second)
		got, lost := tr.dec.got, tr.dec.lost
		tr.run(5 * time.Second)
		came, room := tr.dec.got-got, tr.enc.Paths(tr.now).Room
		if came < 4.9*isdn.OctetRate || tr.dec.lost > lost || whole && lost > 0 || room > 0 {
			t.Errorf("seed %d: %d came, %d lost and then %d, room %d, after %s", seed, came, lost, tr.dec.lost-lost, room, story)
		}
	}
}
