package sip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/isdn"
)

// linger is how long RTP is still taken after a BYE, which may overtake it.
const linger = 60 * time.Millisecond

var (
	errCleared = errors.New("the far end hung up")
	errHungUp  = errors.New("this end hung up")
	errNoAck   = errors.New("the caller never confirmed the call")
)

// A call is one dialog and its media: one channel.
type call struct {
	dialog
	peer    string // the far end's name
	dialled bool
	party   *party      // nil if dialled
	deaf    atomic.Bool // RTP has long been missing, and the call is kept
	media   *media
	// ctx ends with the call, and its cause says why.
	ctx  context.Context
	end  context.CancelCauseFunc
	poke chan struct{} // supervise has something new to look at
	done chan struct{} // the call is cleared and its socket closed

	// The rest is under dialog.mu.
	sdp     describer
	bearers []isdn.Bearer // what may yet be agreed; once it has been, just that
	ours    []format      // as last described
	far     stream
	farCSeq uint32
	// undecided says that the answer had several coders, any of which the far end may
	// send. A new offer of just the first settles it (RFC 3264 10.2).
	undecided bool
	inviting  bool // our re-INVITE is out
	unacked   *unacked
	timer     sessionTimer
}

// unacked is a 2xx to an INVITE that waits for its ACK.
type unacked struct {
	cseq    uint32
	offered bool // so the ACK has the answer
	acked   chan struct{}
	then    func()
}

func (a *agent) newCall(id string, next hop, bearers []isdn.Bearer) (*call, error) {
	local, err := a.localFor(next)
	if err != nil {
		return nil, err
	}
	s, err := bindRTP(a.cfg, local)
	if err != nil {
		return nil, err
	}
	c := &call{
		dialog: dialog{agent: a, next: next, local: local, id: id}, bearers: bearers,
		media: newMedia(s, next.Addr(), a.cfg), poke: make(chan struct{}, 1), done: make(chan struct{}),
	}
	c.ctx, c.end = context.WithCancelCause(a.ctx)
	shown, _ := c.shown().addr()
	c.sdp = describer{addr: netip.AddrPortFrom(shown, s.Addr().Port()), ptime: cmp.Or(a.cfg.ptime, defaultPtime)}
	for _, b := range bearers {
		c.ours = append(c.ours, format{bearer: b, payloadType: codecs[b].payloadType})
	}
	return c, nil
}

// bearer is valid once the call is up.
func (c *call) bearer() isdn.Bearer {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.far.bearer
}

// offer describes our side, with no hold of our own.
func (c *call) offer() []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sdp.describe(c.ours, c.far, true, true)
}

// agree takes the far end's offer, returning our answer, or its answer. A line's
// bearer is fixed, so after the first time only the same one will do.
func (c *call) agree(body []byte, isOffer bool) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	far, err := parseSDP(body, c.bearers, isOffer)
	if err != nil {
		return nil, err
	}
	if addr := far.addr.Addr(); addr.Is4() != c.local.Is4() && !addr.IsUnspecified() {
		return nil, errors.New("the media address is in the other IP version")
	}
	far.ptime = cmp.Or(far.ptime, c.agent.cfg.ptime, usualPtime)
	ours := far.format
	for _, f := range c.ours {
		if !isOffer && f.bearer == far.bearer {
			ours = f
		}
	}
	c.far, c.ours, c.bearers = far, []format{ours}, []isdn.Bearer{far.bearer}
	c.media.aim(far, ours.payloadType)
	c.undecided = !isOffer && len(far.others) > 0
	if !isOffer {
		c.wake()
		return nil, nil
	}
	return c.sdp.describe(c.ours, far, far.receives, far.sends), nil
}

var sdpType = header("Content-Type", "application/sdp")

// invite sends an INVITE with our offer, and if it succeeds takes the answer.
// An error with a response means that the dialog stands but has no media.
func (c *call) invite(ctx context.Context) (*sipgo.Response, error) {
	for tries := 0; ; tries++ {
		c.mu.Lock()
		headers := append(c.timer.request(), c.contact(), header("Allow", allowed), header("User-Agent", "j52"), sdpType)
		c.mu.Unlock()
		res, err := c.exchange(ctx, sipgo.INVITE, c.offer(), headers...)
		if err != nil {
			return nil, err
		}
		c.mu.Lock()
		again := c.timer.response(res)
		c.mu.Unlock()
		if again && tries < 2 {
			continue
		}
		if res.IsSuccess() {
			_, err = c.agree(res.Body(), false)
		}
		return res, err
	}
}

// accept answers an INVITE or UPDATE. If it succeeds and is an INVITE, then is
// called when the ACK comes.
func (c *call) accept(in *incoming, then func()) bool {
	c.mu.Lock()
	timer := c.timer
	c.mu.Unlock()
	headers, ok := timer.answer(in.Request)
	if !ok {
		in.reply(422, "Session Interval Too Small", headers...)
		return false
	}
	var body []byte
	if len(in.Body()) > 0 {
		var err error
		body, err = c.agree(in.Body(), true)
		if err != nil {
			c.agent.note("sip: refused an offer", in, err.Error())
			in.reply(sipgo.StatusNotAcceptableHere, "Not Acceptable Here", header("Warning", `305 j52 "Incompatible media format"`))
			return false
		}
	} else if in.IsInvite() {
		body = c.offer()
	}
	res := in.response(sipgo.StatusOK, "OK", append(headers, c.contact(), header("Allow", allowed))...)
	if body != nil {
		res.AppendHeader(sdpType)
		res.SetBody(body)
	}
	c.retarget(in.Contact())
	c.mu.Lock()
	res.To().Params.Add("tag", c.from.Params.GetOr("tag", ""))
	c.timer = timer
	if in.IsInvite() {
		c.unacked = &unacked{in.CSeq().SeqNo, len(in.Body()) == 0, make(chan struct{}), then}
		go c.repeat([]byte(res.String()), in.from, c.unacked.acked)
	}
	c.mu.Unlock()
	in.send(res)
	c.wake()
	return true
}

func (c *call) wake() {
	select {
	case c.poke <- struct{}{}:
	default:
	}
}

// repeat sends a 2xx again until it is acknowledged (RFC 3261 13.3.1.4).
func (c *call) repeat(res []byte, to hop, acked chan struct{}) {
	limit := time.After(64 * sipgo.T1)
	for wait := sipgo.T1; ; wait = min(2*wait, sipgo.T2) {
		select {
		case <-time.After(wait):
			_ = c.agent.send(res, to)
		case <-limit:
			c.end(errNoAck)
		case <-acked:
			return
		case <-c.ctx.Done():
			return
		}
	}
}

// serve takes a request within the dialog.
func (c *call) serve(in *incoming) {
	cseq := in.CSeq().SeqNo
	c.mu.Lock()
	waiting, glare, stale := c.unacked, c.inviting, cseq < c.farCSeq
	if !in.IsAck() {
		c.farCSeq = max(c.farCSeq, cseq)
	} else if waiting != nil && cseq == waiting.cseq {
		c.unacked = nil
	}
	c.mu.Unlock()

	hasOffer := in.IsInvite() || len(in.Body()) > 0
	switch {
	case in.IsAck():
		if waiting != nil && cseq == waiting.cseq {
			c.confirmed(waiting, in.Body())
		}
	case stale:
		in.reply(sipgo.StatusInternalServerError, "Out of Order")
	case in.Method == sipgo.BYE:
		in.reply(sipgo.StatusOK, "OK")
		c.end(fmt.Errorf("%w%s", errCleared, reasonOf(in.Request)))
	case hasOffer && glare:
		in.reply(sipgo.StatusRequestPending, "Request Pending")
	case hasOffer && waiting != nil:
		in.reply(sipgo.StatusInternalServerError, "Previous INVITE Unconfirmed", header("Retry-After", "1"))
	default:
		c.accept(in, func() {})
	}
}

func (c *call) confirmed(u *unacked, answer []byte) {
	close(u.acked)
	if u.offered {
		if _, err := c.agree(answer, false); err != nil {
			c.end(err)
			return
		}
	}
	u.then()
}

// run keeps the session fresh until the call ends, and then clears it.
func (c *call) run() {
	defer close(c.done)
	c.supervise()
	cause := context.Cause(c.ctx)
	c.agent.cfg.log.Info("sip: call ended", "peer", c.peer, "cause", cause)
	if errors.Is(cause, errCleared) {
		time.Sleep(linger)
		c.media.finish()
	} else {
		c.media.sendRest()
		c.media.finish()
		limit := leaveLimit
		if errors.Is(cause, errReplaced) { // the new call waits for this one's line
			limit = 0
		}
		ctx, cancel := context.WithTimeout(context.Background(), limit)
		defer cancel()
		_, _ = c.exchange(ctx, sipgo.BYE, nil) // a far end that misses it will miss the media
	}
	c.agent.remove(c)
}
