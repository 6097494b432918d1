package j52call

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestSlipsAddUpToTheChangeInDelay(t *testing.T) {
	const ms, cell = time.Millisecond, 20 * time.Millisecond
	var m slipMeter
	var now, delay, delivered, heldUntil time.Duration
	rng := rand.New(rand.NewPCG(1, 2))
	// run reads every 10 ms and when a cell is due, up to lateness late, and sums the slips.
	run := func(length, lateness time.Duration, ppm int) (sum time.Duration, count int) {
		for end := now + length; now < end; {
			passed := 10 * ms
			if turn := delivered + delay; turn > now {
				passed = min(passed, turn-now)
			}
			passed += time.Duration(rng.Int64N(int64(lateness) + 1))
			now, delay = now+passed, delay+passed*time.Duration(ppm)/1e6
			before := delivered
			for now >= heldUntil && delivered+delay <= now {
				delivered += cell
			}
			if slip := m.read(passed, delivered-before); slip != 0 {
				sum, count = sum+slip, count+1
			}
		}
		return sum, count
	}
	run(time.Second, 0, 0)
	for _, ppm := range []int{0, 2000, -2000} {
		if _, count := run(20*time.Second, 0, ppm); count > 0 {
			t.Errorf("steering by %d ppm was taken for %d slips", ppm, count)
		}
	}
	if sum, _ := run(20*time.Second, 15*ms, 0); sum.Abs() > 3*ms {
		t.Errorf("late reads were taken for slips of %v", sum)
	}
	// A line that gives up on a loss may deliver part of a cell.
	m.read(0, ms)
	m.read(0, cell-ms)
	delivered += cell
	run(time.Second, 0, 0)
	if _, count := run(time.Second, 0, 0); count > 0 {
		t.Errorf("%d slips long after part of a cell", count)
	}
	for _, c := range []struct{ hold, change time.Duration }{{65 * ms, 0}, {0, 47 * ms}, {300 * ms, 100 * ms}, {0, -5 * ms}, {0, -33 * ms}} {
		heldUntil, delay = now+c.hold, delay+c.change
		if sum, count := run(time.Second, 0, 0); count == 0 || (sum-c.change).Abs() > leastSlip {
			t.Errorf("held for %v and then %v later: %d slips of %v in all", c.hold, c.change, count, sum)
		}
	}
}
