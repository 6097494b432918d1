package udp

import "context"

// A lifetime lets a port's Close end a Connect that is under way.
type lifetime struct {
	open context.Context
	end  context.CancelCauseFunc
}

func newLifetime() lifetime {
	open, end := context.WithCancelCause(context.Background())
	return lifetime{open, end}
}

// bound returns a context that also ends when the port closes.
func (l lifetime) bound(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	if l.open.Err() != nil {
		cancel(errClosed)
	}
	stop := context.AfterFunc(l.open, func() { cancel(errClosed) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}
