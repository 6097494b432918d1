package sip

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/admit"
)

// When RTP stops coming, only the way back may have failed. The end that sends the
// programme then keeps the call, and asks whether the far end still has it.

const (
	// enquiryTime is the life of one enquiry: four tries of its request.
	enquiryTime = 4 * time.Second
	// A caller whose data call has had no RTP for doubtTime asks at once, since the
	// far end may have restarted.
	doubtTime = time.Second
	// foreignLimit is how long a call may bring nothing but the wrong coder.
	foreignLimit = 5 * time.Second
)

// silenceLimit returns the time with no RTP after which a call is in doubt, or zero.
func (l *line) silenceLimit(r reception) time.Duration {
	switch {
	case r.held || !r.heard && l.dial != nil: // a far end may only listen
		return 0
	case r.speech || !r.heard:
		return time.Minute
	}
	return 5 * time.Second
}

// judgeSilence ends a silent call, unless its RTP may still be arriving and be wanted.
func (l *line) judgeSilence(c *call) {
	r := c.media.reception()
	limit := l.silenceLimit(r)
	silent := limit > 0 && r.quiet >= limit
	persists := l.dial != nil || l.agent.cfg.keepSending && r.quiet < admit.LongestDeaf
	doubted := silent || limit > 0 && l.dial != nil && !r.speech && r.quiet >= doubtTime
	switch {
	case c.ctx.Err() != nil:
	case r.foreign != "" && r.quiet >= foreignLimit:
		c.end(fmt.Errorf("the far end sends %s, not the agreed %s", r.foreign, c.coder()))
	case silent && (!persists || c.media.rtp.Broken()):
		c.end(fmt.Errorf("no RTP from the far end for %v", r.quiet.Truncate(time.Second)))
	case c.deaf.Swap(doubted) != doubted:
		c.wake()
	}
}

// enquire asks once, and takes enquiryTime. It uses UPDATE, which also refreshes
// the session. A re-INVITE would end the call, for want of an ACK to a 200 that we
// cannot hear.
func (c *call) enquire() {
	ctx, cancel := context.WithTimeout(c.ctx, enquiryTime)
	defer cancel()
	c.mu.Lock()
	headers := append(c.timer.request(), c.contact())
	c.timer.postpone()
	c.mu.Unlock()
	res, _ := c.exchange(ctx, sipgo.UPDATE, nil, headers...)
	switch {
	case res == nil:
		c.lookElsewhere()
	case endsDialog(res):
		c.end(forgotten(res))
	case res.IsSuccess():
		c.mu.Lock()
		c.timer.response(res)
		c.mu.Unlock()
	case res.StatusCode == sipgo.StatusMethodNotAllowed || res.StatusCode == sipgo.StatusNotImplemented:
		c.refresh() // its replies do arrive
	}
	<-ctx.Done()
}

// endsDialog reports whether a response says that the far end has no such call.
func endsDialog(res *sipgo.Response) bool {
	switch res.StatusCode {
	case sipgo.StatusCallTransactionDoesNotExists, sipgo.StatusNotFound, sipgo.StatusGone:
		return true
	}
	return false
}

func forgotten(res *sipgo.Response) error {
	return fmt.Errorf("the far end has forgotten the call: %d %s", res.StatusCode, plain(res.Reason))
}

// lookElsewhere ends a dialled call if the name that was called now leads to
// another address, and that one replies.
func (c *call) lookElsewhere() {
	if !c.dialled {
		return
	}
	ctx, cancel := context.WithTimeout(c.ctx, enquiryTime)
	defer cancel()
	cfg := c.agent.cfg
	called := cmp.Or(cfg.proxy, cfg.at)
	hops, _ := cfg.resolve(ctx, called)
	hops = slices.DeleteFunc(hops, func(h hop) bool {
		return h.Addr() == c.next.Addr() && (h.Port() == c.next.Port() || h.transport != c.next.transport)
	})
	_ = cfg.tryEach(ctx, called, hops, func(next hop, patience time.Duration) error {
		d := &dialog{agent: c.agent, next: next, patience: patience, local: c.local, id: rand.Text(), target: cfg.uri(cfg.at, "")}
		d.from, d.to = sipgo.FromHeader{Address: d.contact().Address, Params: tag()}, sipgo.ToHeader{Address: d.target}
		res, err := d.exchange(ctx, sipgo.OPTIONS, nil)
		if res != nil && c.deaf.Load() {
			c.end(fmt.Errorf("the far end has moved to %v", next))
		}
		return err
	})
}
