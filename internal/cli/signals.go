package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// stopSignals returns a context that ends when the process is asked to stop.
// SIGHUP goes to hangUps or, if that is nil, is one more way to ask.
func stopSignals(hangUps chan<- struct{}) (context.Context, context.CancelFunc) {
	// A reader that goes away must be an error to report, not a silent death.
	signal.Ignore(syscall.SIGPIPE)
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if hangUps == nil && !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	if hangUps == nil {
		return ctx, stop
	}
	// This stays in place, so that a late SIGHUP cannot cut the outputs short.
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, syscall.SIGHUP)
	go func() {
		for range caught {
			select {
			case hangUps <- struct{}{}:
			default:
			}
		}
	}()
	return ctx, stop
}
