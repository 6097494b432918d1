package netem

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

const ms = time.Millisecond

func trace(t *testing.T, text string) *Trace {
	t.Helper()
	trace, err := ReadTrace(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func TestDelays(t *testing.T) {
	const lost = -1
	type datagram struct{ at, wireOctets, delay int } // times in ms
	for name, c := range map[string]struct {
		faults    Faults
		datagrams []datagram
	}{
		"a rate queues, and its queue overflows": {
			Faults{Rate: 80_000, Queue: 15 * ms, Delay: 20 * ms},
			[]datagram{{0, 100, 30}, {0, 100, 40}, {0, 100, lost}, {5, 100, 45}, {100, 200, 40}},
		},
		"a rate holds in its window only": {
			Faults{Rate: 8000, RateDuring: Window{100 * ms, 250 * ms}},
			[]datagram{{99, 100, 0}, {100, 100, 100}, {110, 100, 140}, {250, 100, 0}},
		},
		"datagrams share and span the slots of a trace, and unused slots are gone": {
			Faults{Trace: trace(t, "10\n20\n30\n40\n100\n")},
			[]datagram{{0, 1000, 10}, {1, 500, 9}, {2, 1000, 18}, {3, 1000, 27}, {35, 1500, 5}, {35, 100, 65}},
		},
		"a trace wraps round": {
			Faults{Trace: trace(t, "10\n100\n"), TraceFrom: 200 * ms},
			[]datagram{{0, 1500, 0}, {0, 1500, 10}, {0, 1500, 100}, {1050, 100, 50}},
		},
		"what would wait over 2 s is lost, and takes no room": {
			Faults{Trace: trace(t, "2500\n9000\n")},
			[]datagram{{0, 1500, lost}, {500, 1500, 2000}},
		},
		"a cut": {
			Faults{Cut: Window{10 * ms, 20 * ms}},
			[]datagram{{9, 100, 0}, {10, 100, lost}, {20, 100, 0}},
		},
	} {
		m := NewModel(c.faults, 1)
		for i, d := range c.datagrams {
			delay, gone := m.Pass(time.Duration(d.at)*ms, d.wireOctets-Headers)
			if gone != (d.delay == lost) || !gone && delay != time.Duration(d.delay)*ms {
				t.Errorf("%s: datagram %d took %v (lost: %v), want %d ms", name, i, delay, gone, d.delay)
			}
		}
	}
}

func TestOutagesIgnoreTheTraffic(t *testing.T) {
	f := Faults{Outage: 60 * ms, OutageShare: 0.02, Jitter: ms}
	busy, quiet, back, other := NewModel(f, 7), NewModel(f, 7), newModel(f, 7, 0, In), newModel(f, 7, 1, Out)
	const steps = 3_000_000
	var down, outages, both int
	was := false
	for i := range steps {
		now := time.Duration(i) * ms
		_, lost := busy.Pass(now, 100)
		if lost {
			down++
		}
		if lost && !was {
			outages++
		}
		was = lost
		if _, also := other.Pass(now, 100); lost && also {
			both++
		}
		if i%24 != 0 {
			continue
		}
		_, lostQuiet := quiet.Pass(now, 400)
		_, lostBack := back.Pass(now, 400)
		if lostQuiet != lost || lostBack != lost {
			t.Fatalf("the outages differ at %v", now)
		}
	}
	share, mean := float64(down)/steps, float64(down)/float64(outages)
	if math.Abs(share-0.02) > 0.003 || math.Abs(mean-60) > 6 || both > down/10 {
		t.Errorf("down for %.4f of the time, %.1f ms at a time; %d ms of %d on both paths", share, mean, both, down)
	}
}

func TestRandomLoss(t *testing.T) {
	m, count := NewModel(Faults{Loss: 0.01}, 3), 0
	for range 100_000 {
		if _, lost := m.Pass(0, 100); lost {
			count++
		}
	}
	if count < 900 || count > 1100 {
		t.Errorf("lost %d of 100,000", count)
	}
}

func TestReadTrace(t *testing.T) {
	got := trace(t, "\ufeff0\r\n# a note\r\n 7 \r\n7\r\n\r\n").slots
	if !slices.Equal(got, []time.Duration{0, 7 * ms, 7 * ms}) {
		t.Errorf("read %v", got)
	}
	for text, want := range map[string]string{
		"":                         "no time",
		"0\n0\n":                   "no time",
		"1\n2.5\n":                 `line 2 is "2.5"`,
		"-1\n":                     `line 1 is "-1"`,
		"5\n\n4\n":                 "line 3 goes back",
		"\xff\xfe1\x00":            "UTF-16",
		strings.Repeat("1 ", 99e3): "one time on each line",
	} {
		if _, err := ReadTrace(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gave %v, want %q", text, err, want)
		}
	}
}

func TestNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var plan Plan
		plan[1][In].Delay = 20 * ms
		n := NewNetwork(plan, 1)
		var mu sync.Mutex
		var got []byte
		deliver := func(d []byte) {
			mu.Lock()
			defer mu.Unlock()
			got = append(got, d...)
		}
		buffer := make([]byte, 1)
		send := func(path int, d Direction, text string) {
			for i := range text {
				buffer[0] = text[i]
				n.Carry(path, d, buffer, deliver)
			}
		}
		expect := func(after time.Duration, want string) {
			t.Helper()
			time.Sleep(after)
			synctest.Wait()
			mu.Lock()
			defer mu.Unlock()
			if string(got) != want {
				t.Fatalf("got %.20q (%d), want %.20q", got, len(got), want)
			}
			got = got[:0]
		}
		send(1, In, "abc")
		send(1, Out, "d")
		send(MaxPaths, In, "e")
		expect(19*ms, "de")
		expect(ms, "abc")

		send(1, In, "f")
		n.Pull(1, true)
		send(1, Out, "g")
		send(0, Out, "h")
		expect(time.Second, "h")
		n.Pull(1, false)
		send(1, In, strings.Repeat("i", maxHeld+1))
		expect(20*ms, strings.Repeat("i", maxHeld))

		send(1, In, "j")
		n.Close()
		send(0, Out, "k")
		expect(time.Second, "")
	})
}

func TestUndelayedDatagramsAllocateNothing(t *testing.T) {
	var plan Plan
	plan.Each(func(f *Faults) { f.Loss = 0.1 })
	n, datagram := NewNetwork(plan, 1), make([]byte, 100)
	if allocs := testing.AllocsPerRun(100, func() { n.Carry(0, Out, datagram, func([]byte) {}) }); allocs > 0 {
		t.Errorf("%v allocations", allocs)
	}
}
