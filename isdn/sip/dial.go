package sip

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/isdn"
)

// A dialler is the port of the end that calls.
type dialler struct {
	cfg *config

	mu     sync.Mutex
	agent  *agent
	closed bool
}

// Connect makes the first call. The line makes the others when they are wanted.
func (p *dialler) Connect(ctx context.Context) (isdn.Line, error) {
	c, err := p.firstCall(ctx)
	if err != nil {
		return nil, fmt.Errorf("sip: %w", err)
	}
	l := newLine(c)
	l.dial = func(ctx context.Context, channel int) (*call, error) {
		return c.agent.dial(ctx, c.next, replyLimit, channel, clearmodeOnly)
	}
	return l, nil
}

// firstCall tries the far end's hops in turn.
func (p *dialler) firstCall(ctx context.Context) (c *call, err error) {
	called := cmp.Or(p.cfg.proxy, p.cfg.at)
	hops, err := p.cfg.resolve(ctx, called)
	if err != nil {
		return nil, err
	}
	// The registration goes first, so that the call is spared any dead server that it meets.
	if _, err := p.registered(ctx, p.cfg.favourites.promote(called, hops)[0]); err != nil && !errors.As(err, new(unavailable)) {
		return nil, err
	}
	err = p.cfg.tryEach(ctx, called, hops, func(next hop, patience time.Duration) error {
		a, err := p.registered(ctx, next)
		if err == nil {
			c, err = a.dial(ctx, next, patience, 0, p.cfg.offers)
		}
		return err
	})
	return c, err
}

// registered returns the agent for a hop, once it has tried to register.
func (p *dialler) registered(ctx context.Context, next hop) (*agent, error) {
	a, err := p.agentFor(next)
	if err != nil {
		return nil, err
	}
	if r := a.registration; r != nil { // some providers take calls only from those registered
		select {
		case err := <-r.denied:
			if err != nil {
				return nil, err
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-a.ctx.Done():
			return nil, net.ErrClosed
		}
	}
	return a, nil
}

// agentFor returns an agent on the one local address that reaches next. If the
// machine has moved to another network since the last call, it makes a new one.
func (p *dialler) agentFor(next hop) (*agent, error) {
	local, fixed := p.cfg.local.addr()
	if !fixed {
		var err error
		local, err = p.cfg.network.Source(next.AddrPort)
		if err != nil {
			return nil, unavailable{err}
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, net.ErrClosed
	}
	if p.agent != nil && p.agent.socket.Addr().Addr() != local {
		_ = p.agent.shut()
		p.agent = nil
	}
	if p.agent == nil {
		a, err := newAgent(p.cfg, netip.AddrPortFrom(local, uint16(p.cfg.local.port)))
		if err != nil {
			return nil, err
		}
		p.agent = a
		a.begin()
	}
	return p.agent, nil
}

func (p *dialler) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	a := p.agent
	p.agent, p.closed = nil, true
	if a == nil {
		return nil
	}
	return a.shut()
}

// dial makes one call. ctx has no hold on it once it is up.
func (a *agent) dial(ctx context.Context, next hop, patience time.Duration, channel int, bearers []isdn.Bearer) (*call, error) {
	cfg := a.cfg
	c, err := a.newCall(rand.Text(), next, bearers)
	if err != nil {
		return nil, err
	}
	c.patience = patience
	c.target = cfg.uri(cfg.at, strings.ReplaceAll(cfg.numbers[min(channel, len(cfg.numbers)-1)], "#", "%23"))
	c.target.UriParams = cfg.params
	domain := c.shown().host
	if cfg.registrar.host != "" || cfg.password != nil { // an account belongs to its provider
		domain = cmp.Or(cfg.registrar.host, cfg.at.host)
	}
	c.from = sipgo.FromHeader{Address: cfg.uri(place{host: domain}, cfg.user), Params: tag()}
	c.to = sipgo.ToHeader{Address: c.target}
	c.peer, c.dialled, c.timer.interval = nameOf(c.target), true, cfg.session
	if err := a.add(c); err != nil {
		return nil, err
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(a.ctx, cancel)()
	res, err := c.invite(ctx)
	if res == nil || !res.IsSuccess() {
		a.remove(c)
		if err == nil {
			err = cfg.refusal(res)
		}
		return nil, err
	}
	go c.run()
	if err != nil {
		err = fmt.Errorf("%w: it answered, but with %w", isdn.ErrRefused, err)
	}
	err = cmp.Or(ctx.Err(), err)
	if err != nil {
		c.end(err)
		<-c.done
		return nil, err
	}
	cfg.log.Info("sip: call connected", "peer", c.peer, "channel", channel+1, "coder", c.coder(), "srtp", c.cipher())
	return c, nil
}
