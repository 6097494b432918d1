package sip

import (
	"context"
	"time"
)

// Want takes effect at the next Read. A line that answers ignores it.
func (l *line) Want(n int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.want = min(max(n, 1), len(l.channels))
}

// redial keeps the first l.want channels connected, and clears the others.
func (l *line) redial(now time.Duration) {
	if l.dial == nil {
		return
	}
	// While only unwanted channels are up, they are all that holds the line.
	spare := false
	for i := range l.channels {
		switch ch := &l.channels[i]; {
		case i >= l.want:
			if spare {
				ch.release()
			}
			ch.trouble, ch.retryAt, ch.backOff = nil, 0, 0
		case ch.call != nil:
			spare = true
		case ch.hangUp == nil && now >= ch.retryAt:
			l.dialChannel(i)
		}
	}
}

func (l *line) dialChannel(i int) {
	ch := &l.channels[i]
	ctx, cancel := context.WithCancel(context.Background())
	ch.hangUp = cancel
	l.dialling.Go(func() {
		defer cancel()
		c, err := l.dial(ctx, i)
		if err == nil && l.info.Encrypted && !c.isEncrypted() {
			c.end(errNoSRTP)
			<-c.done
			err = errNoSRTP
		}
		l.mu.Lock()
		now, wanted := time.Since(l.start), ctx.Err() == nil
		ch.hangUp = nil
		if wanted && err == nil {
			ch.call, ch.since, ch.trouble = c, now, nil
		} else if wanted {
			ch.fail(now, err)
			l.agent.cfg.log.Warn("sip: cannot connect a channel", "channel", i+1, "error", err, "retry", ch.backOff)
		}
		l.mu.Unlock()
		if !wanted && err == nil {
			c.end(errHungUp)
			<-c.done
		}
	})
}

// fail notes why a channel has no call, and doubles the wait before the next.
func (ch *channel) fail(now time.Duration, why error) {
	ch.backOff = min(max(2*ch.backOff, firstRetry), lastRetry)
	ch.trouble, ch.retryAt = why, now+ch.backOff
}

// release starts to clear the channel's call, or its attempt at one.
func (ch *channel) release() {
	if ch.hangUp != nil {
		ch.hangUp()
	}
	if ch.call != nil {
		ch.call.end(errHungUp)
	}
}
