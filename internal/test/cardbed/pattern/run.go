package pattern

import (
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/isdn"
)

// A Runner is an End with a goroutine that steps it.
type Runner struct {
	*End
	stall chan time.Duration
	stop  func()
	done  chan struct{}
	err   error
}

// Run steps a line until it fails, Stop is called or the test ends, and then closes it.
func Run(tb testing.TB, l isdn.Line) *Runner {
	stop := make(chan struct{})
	r := &Runner{End: New(l), stall: make(chan time.Duration), stop: sync.OnceFunc(func() { close(stop) }), done: make(chan struct{})}
	go func() {
		defer close(r.done)
		defer l.Close()
		for r.err == nil {
			select {
			case <-stop:
				return
			case d := <-r.stall:
				time.Sleep(d)
			default:
				r.err = r.Step()
			}
		}
	}()
	tb.Cleanup(r.Stop)
	return r
}

// Stall makes the reader late by d, and returns when it starts to be.
func (r *Runner) Stall(d time.Duration) { r.stall <- d }

// Stop closes the line.
func (r *Runner) Stop() {
	r.stop()
	<-r.done
}

// Ended waits for the line to end by itself, and returns Read's error.
func (r *Runner) Ended() error {
	select {
	case <-r.done:
		return r.err
	case <-time.After(patience):
		return errors.New("the line has not ended")
	}
}

// patience bounds every wait.
const patience = time.Minute

// Await returns once the condition holds, and fails the test if it never does.
func Await(tb testing.TB, what string, condition func() bool) {
	tb.Helper()
	for start := time.Now(); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > patience {
			tb.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Connect connects two ports to each other and runs the pattern at both ends,
// until it arrives on the given number of channels.
func Connect(tb testing.TB, caller, answerer isdn.Port, channels int) (a, b *Runner) {
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), patience)
	defer cancel()
	answered := make(chan error)
	go func() {
		l, err := answerer.Connect(ctx)
		if err == nil {
			b = Run(tb, l)
		}
		answered <- err
	}()
	l, err := caller.Connect(ctx)
	if err == nil {
		l.Want(channels)
		a = Run(tb, l)
	} else {
		cancel()
	}
	if err := errors.Join(err, <-answered); err != nil {
		tb.Fatal(err)
	}
	Await(tb, "the pattern on every channel", func() bool { return a.Locked() == channels && b.Locked() == channels })
	return a, b
}

// Intact lets the pattern run for d, and fails the test unless each channel that
// is locked receives all of it, at the line's rate.
func Intact(tb testing.TB, d time.Duration, ends ...*Runner) {
	tb.Helper()
	var before [][]Channel
	for _, e := range ends {
		_, channels := e.Received()
		before = append(before, channels)
	}
	start := time.Now()
	time.Sleep(d)
	for i, e := range ends {
		_, channels := e.Received()
		want := int(time.Since(start) / isdn.OctetTime)
		if e.Locked() == 0 {
			tb.Errorf("end %d receives no pattern", i)
		}
		for n, c := range channels {
			was := before[i][n]
			const slack = 400 // octets: the blocks in flight
			if got := c.Good - was.Good; was.Locked && (c.Breaks != was.Breaks || c.Lost != was.Lost || got < want-slack || got > want+slack) {
				tb.Errorf("end %d channel %d: %d octets of %d, %d breaks, %d lost; %+v", i, n, got, want, c.Breaks-was.Breaks, c.Lost-was.Lost, e.Status())
			}
		}
	}
}
