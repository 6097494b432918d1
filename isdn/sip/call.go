package sip

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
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
	media   *flow
	// ctx ends with the call, and its cause says why.
	ctx  context.Context
	end  context.CancelCauseFunc
	poke chan struct{} // supervise has something new to look at
	done chan struct{} // the call is cleared and its socket closed

	// The rest is under dialog.mu.
	sdp      negotiation
	change   change
	farCSeq  uint32
	inviting bool // our re-INVITE is out
	unacked  *unacked
	timer    sessionTimer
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
	s, control, err := bindRTP(a.cfg, local, slices.Contains(bearers, coded))
	if err != nil {
		return nil, err
	}
	c := &call{
		dialog: dialog{agent: a, next: next, local: local, id: id},
		media:  newFlow(s, control, next.Addr(), a.cfg), poke: make(chan struct{}, 1), done: make(chan struct{}),
	}
	c.ctx, c.end = context.WithCancelCause(a.ctx)
	shown, _ := c.shown().addr()
	cfg := a.cfg
	c.sdp = negotiation{
		terms:  terms{bearers: bearers, chooser: cfg.chooser, noVoice: cfg.noVoice, secrecy: cfg.secrecy},
		writer: describer{addr: netip.AddrPortFrom(shown, s.Addr().Port())}, ptime: time.Duration(cfg.ptime) * time.Millisecond,
	}
	if c.secure() && cfg.secrecy == srtpAccepted {
		c.sdp.secrecy = srtpOffered
	}
	return c, nil
}

// bearer is valid once the call is up.
func (c *call) bearer() isdn.Bearer {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sdp.far.bearer
}

// coder names the format in use.
func (c *call) coder() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.sdp.far.isClear() {
		return c.sdp.far.coder()
	}
	return plain(c.sdp.far.Name)
}

// cipher names the SRTP suite in use, or is "none".
func (c *call) cipher() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.sdp.far.keys == nil {
		return "none"
	}
	return c.sdp.far.keys[0].suite.name
}

// isEncrypted says that both the media and its keys are.
func (c *call) isEncrypted() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sdp.far.keys != nil && c.secure()
}

func (c *call) offer() []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.sdp.ours.profile == "" {
		c.sdp.begin(c.secure())
		if !c.dialled { // an offer in a 200 cannot be made again
			c.sdp.relent()
		}
	}
	return c.sdp.offer()
}

// agree takes the far end's offer, returning our answer, or its answer.
func (c *call) agree(body []byte, isOffer bool) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	before, agreed := c.sdp.far.format, c.sdp.agreed
	answer, err := c.sdp.take(body, isOffer)
	if err != nil {
		return nil, err
	}
	c.media.aim(&c.sdp)
	if now := c.sdp.far.format; agreed && (now.coder() != before.coder() || now.Parameters != before.Parameters) {
		c.agent.cfg.log.Info("sip: coding changed", "peer", c.peer, "coder", plain(now.Name))
	}
	if !isOffer {
		c.wake()
	}
	return answer, nil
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
		again := c.timer.response(res) || refusesMedia(res) && c.sdp.relent()
		c.mu.Unlock()
		if again && tries < 3 {
			continue
		}
		if res.IsSuccess() {
			_, err = c.agree(res.Body(), false)
		}
		return res, err
	}
}

func refusesMedia(res *sipgo.Response) bool {
	return res.StatusCode == sipgo.StatusNotAcceptableHere || res.StatusCode == sipgo.StatusGlobalNotAcceptable || res.StatusCode == sipgo.StatusUnsupportedMediaType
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
			in.reply(sipgo.StatusNotAcceptableHere, "Not Acceptable Here", header("Warning", warningFor(err)))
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

func warningFor(err error) string {
	switch {
	case errors.Is(err, errNoSRTP):
		return `302 j52 "SRTP is required"`
	case errors.Is(err, errOnlySRTP):
		return `302 j52 "Incompatible transport protocol"`
	}
	return `305 j52 "Incompatible media format"`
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
