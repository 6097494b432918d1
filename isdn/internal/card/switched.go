package card

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/q931"
)

const (
	// controlTick is the resolution of call control's timers.
	controlTick = 50 * time.Millisecond
	// maxBurst bounds the frames of one span that are handled without a pause.
	maxBurst = 32
	// releaseWait bounds the wait for the network to confirm a hang-up.
	releaseWait = 1400 * time.Millisecond
)

// A switchedPort makes or answers calls on one or more spans. Each span has a
// goroutine that serves its D-channel for as long as the port is open.
type switchedPort struct {
	cfg     *config
	closing chan struct{}
	servers sync.WaitGroup
	shut    func() error

	mu       sync.Mutex
	accesses []*access
	bundles  []*bundle // of the Connects and Lines in progress
	// pacers outlive bundles, so that a new Connect does not start afresh.
	pacers [maxCalls]pacer
}

func openSwitched(cfg *config) (isdn.Port, error) {
	p := &switchedPort{cfg: cfg, closing: make(chan struct{})}
	p.shut = sync.OnceValue(p.close)
	for _, number := range cfg.spans {
		a, err := openAccess(cfg, number)
		if err != nil {
			return nil, errors.Join(err, p.closeAccesses())
		}
		p.accesses = append(p.accesses, a)
	}
	if err := p.checkCapacity(); err != nil {
		return nil, errors.Join(err, p.closeAccesses())
	}
	if !cfg.call && cfg.allow == nil {
		cfg.log.Warn("any caller will be answered and can go on air: list the callers' numbers in the line's allow=", "span", p.accesses[0].name)
	}
	for _, a := range p.accesses {
		p.servers.Go(func() { p.serve(a) })
	}
	return p, nil
}

// checkCapacity refuses to dial more channels than the spans have.
func (p *switchedPort) checkCapacity() error {
	room := 0
	for _, a := range p.accesses {
		switch n := a.layout.Slots.Len(); {
		case p.cfg.bearer != isdn.Multirate:
			room += n
		case a.layout.Primary:
			room = max(room, n)
		}
	}
	switch {
	case !p.cfg.call || p.cfg.channels <= room:
		return nil
	case p.cfg.bearer == isdn.Multirate:
		return fmt.Errorf("%s: this H0 or multirate call needs %d B-channels on one primary rate span", p.accesses[0].name, p.cfg.channels)
	}
	first := p.cfg.spans[0]
	return fmt.Errorf("%d channels are asked for, but the line has %d: ask for fewer, or name more spans, as in %s,%d",
		p.cfg.channels, room, p.cfg.name(first), first+1)
}

func (p *switchedPort) serve(a *access) {
	for {
		var span Span
		p.do(func() {
			for range maxBurst {
				if !a.receive() {
					break
				}
				p.step()
			}
			span = a.span
		})
		select {
		case <-p.closing:
			return
		default:
		}
		if span != nil {
			span.Wait(controlTick)
		} else {
			time.Sleep(controlTick)
		}
	}
}

// do runs f with the protocols' clocks up to date, then acts on what it changed.
func (p *switchedPort) do(f func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, a := range p.accesses {
		a.advance(time.Now())
	}
	f()
	p.step()
}

// step brings the bundles into line with the calls, and the calls with what is wanted.
func (p *switchedPort) step() {
	for _, b := range p.bundles {
		p.track(b)
	}
	if len(p.bundles) > 0 && p.cfg.call {
		p.dial(p.bundles[0])
	}
	for _, a := range p.accesses {
		for _, call := range a.endpoint.Offers() {
			p.consider(a, call)
		}
		a.pump()
	}
}

func (p *switchedPort) Connect(ctx context.Context) (isdn.Line, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	b := &bundle{ready: make(chan struct{})}
	p.do(func() {
		select {
		case <-p.closing:
			b.settle(errClosed)
		default:
			if p.cfg.call || p.cfg.calls == 1 {
				p.disbandAll()
			}
			p.bundles = append(p.bundles, b)
			p.announcePause()
		}
	})
	select {
	case <-b.ready:
		if b.err != nil {
			return nil, b.err
		}
		return b.line, nil
	case <-ctx.Done():
		p.do(func() { p.disband(b, ctx.Err()) })
		return nil, ctx.Err()
	}
}

// hangUp clears a bundle's calls, and gives the network time to confirm it.
func (p *switchedPort) hangUp(b *bundle) {
	p.do(func() { p.disband(b, errClosed) })
	p.awaitRelease()
}

// awaitRelease returns once the spans are idle, or if other lines are keeping them busy.
func (p *switchedPort) awaitRelease() {
	busy := func(a *access) bool { return !a.endpoint.Idle() && len(a.endpoint.Offers()) == 0 }
	for end := time.Now().Add(releaseWait); time.Now().Before(end); time.Sleep(tick) {
		p.mu.Lock()
		waiting := slices.ContainsFunc(p.accesses, busy) && !slices.ContainsFunc(p.bundles, (*bundle).taken)
		p.mu.Unlock()
		if !waiting {
			return
		}
	}
}

func (p *switchedPort) Close() error { return p.shut() }

func (p *switchedPort) close() error {
	p.do(func() {
		p.disbandAll()
		for _, a := range p.accesses {
			for _, call := range a.endpoint.Offers() {
				call.Decline(q931.Rejected)
			}
		}
	})
	p.awaitRelease()
	close(p.closing)
	p.servers.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	p.disbandAll()
	return p.closeAccesses()
}

func (p *switchedPort) closeAccesses() error {
	var errs []error
	for _, a := range p.accesses {
		errs = append(errs, a.close())
	}
	p.accesses = nil
	return errors.Join(errs...)
}
