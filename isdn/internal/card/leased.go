package card

import (
	"context"
	"fmt"
	"time"

	"github.com/j52/j52/isdn"
)

// alarmInterval is the time between looks at a span's alarms.
const alarmInterval = 250 * time.Millisecond

// A leasedPort gives the same time slots at every Connect. It holds nothing open
// in between, so a card that was taken out and put back is found again.
type leasedPort struct{ cfg *config }

func openLeased(cfg *config) (isdn.Port, error) {
	// Try it once, so that a wrong span or slot is an error now.
	p := leasedPort{cfg}
	l, err := p.Connect(context.Background())
	if err != nil {
		return nil, err
	}
	return p, l.Close()
}

func (leasedPort) Close() error { return nil }

func (p leasedPort) Connect(ctx context.Context) (isdn.Line, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	cfg, name := p.cfg, p.cfg.name(p.cfg.spans[0])
	span, err := cfg.driver.Open(cfg.spans[0], false)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	stop, stopped := make(chan struct{}), make(chan struct{})
	info := isdn.Info{Channels: len(cfg.slots), Bearer: cfg.bearer, Peer: "leased slots on " + name}
	l := newLine(info, cfg.buffer, func() {
		close(stop)
		<-stopped
	})
	if err := p.openSlots(span, l); err != nil {
		l.abandon()
		_ = span.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	go func() {
		defer close(stopped)
		defer span.Close()
		for ticker := time.Tick(alarmInterval); ; {
			select {
			case <-stop:
				return
			case <-ticker:
				l.setAlarm(labelled(name, span.Alarm()))
			}
		}
	}()
	return l, nil
}

func (p leasedPort) openSlots(span Span, l *line) error {
	slots, width := p.cfg.slots, 1
	for _, slot := range slots {
		if span.Slots()>>slot&1 == 0 {
			return fmt.Errorf("time slot %d is not set up as a clear channel; those that are: %s", slot, Ranges(span.Slots()))
		}
	}
	if p.cfg.driver.Aligned {
		width = len(slots)
	}
	for first := 0; first < len(slots); first += width {
		s, err := span.Stream(slots[first : first+width])
		if err != nil {
			return err
		}
		l.join(s, first, width)
	}
	return nil
}

// labelled puts a span's name before its alarm, if it has one.
func labelled(name, alarm string) string {
	if alarm == "" {
		return ""
	}
	return name + ": " + alarm
}
