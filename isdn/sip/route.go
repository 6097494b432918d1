package sip

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// A dialog outlives any one connection, and RTP needs none. This file keeps a way
// open for its requests.

// way returns the hop that the dialog's requests take now.
func (d *dialog) way() hop {
	if moved := d.moved.Load(); moved != nil {
		return *moved
	}
	return d.next
}

// open makes ready to send a request. It returns the connection, or nil for UDP.
func (d *dialog) open(ctx context.Context, deadline time.Time) (*connection, error) {
	limited, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	if err := d.findProxy(limited); err != nil {
		return nil, err
	}
	to := d.way()
	if to.transport == overUDP {
		return nil, nil
	}
	if conn := d.agent.connections.find(to); conn != nil {
		return conn, nil
	}
	if to.accepted { // RFC 3261 18.2.2
		to = hop{AddrPort: netip.AddrPortFrom(to.Addr(), to.viaPort), transport: to.transport, name: to.name}
	}
	conn, err := d.agent.connections.connect(limited, d.local, to)
	switch {
	case err == nil:
		if to != d.way() {
			d.moved.Store(&to)
		}
		return conn, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case !time.Now().Before(deadline):
		err = fmt.Errorf("%w from %v over %s", errNoResponse, to, to.transport)
	}
	return nil, unavailable{err}
}

// findProxy sends the requests of a call that came by another way through the
// outbound proxy too (EBU Tech 3326 4.3).
func (d *dialog) findProxy(ctx context.Context) error {
	cfg, from := d.agent.cfg, d.next.Addr()
	if d.agent.answerer == nil || cfg.proxy.host == "" || d.moved.Load() != nil || d.agent.registration.isRegistrar(from) {
		return nil
	}
	hops, err := cfg.resolve(ctx, cfg.proxy)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(hops, func(h hop) bool { return h.Addr() == from }) {
		d.moved.CompareAndSwap(nil, new(d.next))
		return nil
	}
	hops = slices.DeleteFunc(hops, func(h hop) bool { return d.secure() && h.transport != overTLS })
	if len(hops) == 0 {
		return errors.New("the proxy takes no TLS")
	}
	d.moved.CompareAndSwap(nil, &cfg.favourites.promote(cfg.proxy, hops)[0])
	return nil
}

// follow moves a call to the connection on which its caller has come back.
func (c *call) follow(from hop) {
	if old := c.way(); from != old && from.accepted && c.next.accepted && from.Addr() == old.Addr() {
		c.moved.Store(&from)
		c.party.from = from
	}
}

// stayReachable lets the far end's requests get to us while the call lasts.
func (c *call) stayReachable() {
	_ = c.findProxy(c.ctx) // now, since a BYE has no time for DNS; if it fails, each request tries
	switch {
	case c.next.transport == overUDP:
		c.agent.keepOpen(c.ctx, c.local, c.next)
		return
	case c.next.accepted: // it is for the caller to come back
		return
	}
	for wait := time.Duration(0); ; {
		cause, since := errConnectionLost, time.Now()
		if conn := c.agent.connections.find(c.way()); conn != nil {
			select {
			case <-c.ctx.Done():
			case <-conn.ctx.Done():
				cause = context.Cause(conn.ctx)
			}
		}
		if c.ctx.Err() != nil {
			return
		}
		c.agent.cfg.log.Warn("sip: the call goes on while its signalling reconnects", "peer", c.peer, "cause", cause)
		if time.Since(since) >= lastRetry {
			wait = 0
		}
		for back := false; !back; wait = min(max(2*wait, firstRetry), lastRetry) {
			if !pause(c.ctx, wait) {
				return
			}
			back = c.announce()
		}
		c.agent.cfg.log.Info("sip: the call's signalling is back", "peer", c.peer)
	}
}

// announce connects and gives the far end our new Contact, and reports whether that
// is settled. No reply to it ends the call, whose audio may well be flowing.
func (c *call) announce() bool {
	c.mu.Lock()
	timer := c.timer
	c.mu.Unlock()
	timer.agreed = timer.agreed && timer.ours // claim to be the refresher only if we are
	res, _ := c.exchange(c.ctx, sipgo.UPDATE, nil, append(timer.request(), c.contact())...)
	if res == nil {
		return false
	}
	if res.IsSuccess() {
		c.mu.Lock()
		c.timer.response(res)
		c.mu.Unlock()
		c.wake()
	}
	// These come from a proxy that cannot reach the far end yet.
	return !slices.Contains([]int{408, 477, 480, 500, 503, 504}, res.StatusCode)
}
