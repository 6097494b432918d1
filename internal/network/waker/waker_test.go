package waker

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestWaitEndsOnTimeOrWhenWoken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		timer, early := New(), make(chan struct{}, 1)
		defer timer.Close()
		time.AfterFunc(time.Millisecond, func() { early <- struct{}{} })
		for _, c := range []struct{ wait, want time.Duration }{
			{2 * time.Millisecond, time.Millisecond},
			// The wait that was cut short leaves nothing behind.
			{3700 * time.Microsecond, 3700 * time.Microsecond},
			{-time.Second, 0},
		} {
			began := time.Now()
			timer.Wait(c.wait, early)
			if took := time.Since(began); took != c.want {
				t.Errorf("a wait of %v took %v, want %v", c.wait, took, c.want)
			}
		}
	})
}

func TestWaitDoesNotAllocate(t *testing.T) {
	timer := New()
	defer timer.Close()
	if n := testing.AllocsPerRun(20, func() { timer.Wait(100*time.Microsecond, nil) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
