package sip

import (
	"errors"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/media"
)

// maxCollisions bounds the tries of an offer that keeps meeting the far end's own.
const maxCollisions = 8

// A change is the wish for a new offer. Only the latest wish is kept.
type change struct {
	chooser    media.Chooser // nil unless the coding is to change
	collisions int
	notBefore  time.Time
}

// ask has supervise offer a chooser's formats.
func (c *call) ask(chooser media.Chooser) {
	c.mu.Lock()
	c.change.chooser, c.change.collisions = chooser, 0
	c.mu.Unlock()
	c.wake()
}

// offerAnew sends the re-INVITE that a change of coding or an unsettled answer
// calls for. What is sent stays as it is until the far end accepts.
func (c *call) offerAnew() {
	c.mu.Lock()
	chooser, unsettled := c.change.chooser, c.sdp.unsettled
	c.change.chooser, c.sdp.unsettled = nil, false
	c.mu.Unlock()

	res, wait, err := c.reinvite(func() bool {
		return chooser != nil && c.sdp.propose(chooser) || unsettled
	})
	c.mu.Lock()
	defer c.mu.Unlock()
	collided := errors.Is(err, errBusy) || res != nil && (res.StatusCode == sipgo.StatusRequestPending ||
		res.StatusCode == sipgo.StatusInternalServerError && res.GetHeader("Retry-After") != nil)
	if res != nil && res.StatusCode == sipgo.StatusInternalServerError {
		wait = time.Second
	}
	switch {
	case collided && c.change.collisions < maxCollisions:
		c.change.collisions++
		c.change.notBefore = time.Now().Add(wait)
		c.sdp.unsettled = c.sdp.unsettled || unsettled
		if c.change.chooser == nil {
			c.change.chooser = chooser
		}
		return
	case chooser == nil || c.ctx.Err() != nil:
	case err != nil:
		c.agent.cfg.log.Warn("sip: the coding stays as it was", "peer", c.peer, "why", err)
	case res != nil && !res.IsSuccess():
		c.agent.cfg.log.Warn("sip: the coding stays as it was", "peer", c.peer, "why", c.agent.cfg.refusal(res))
	}
	c.change.collisions = 0
}
