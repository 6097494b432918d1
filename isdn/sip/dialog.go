package sip

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	allowed = "INVITE, ACK, BYE, CANCEL, OPTIONS, UPDATE"
	// replyLimit is the wait for any response at all: five tries of the request.
	replyLimit = 10 * time.Second
	// ringLimit is the wait for a final one.
	ringLimit = time.Minute
	// leaveLimit bounds each farewell: CANCEL, BYE or ending a registration.
	leaveLimit = 800 * time.Millisecond
)

// A dialog is a run of requests with one Call-ID (RFC 3261 12), or a
// registration. All go to one next hop, whatever their Route and Request-URI
// say, which is what gets them through a NAT.
//
// sipgo's own dialogs do not refresh the target, fail at the twelfth provisional
// response, and can take over half a minute to cancel.
type dialog struct {
	agent *agent
	next  hop
	local netip.Addr // our address on the way there
	id    string
	// moved, if not nil, has taken the place of next.
	moved atomic.Pointer[hop]
	// patience, if not zero, is the wait for a response to the next request.
	patience time.Duration

	mu     sync.Mutex
	from   sipgo.FromHeader
	to     sipgo.ToHeader
	target sipgo.Uri
	routes []string
	cseq   uint32
}

func header(name, value string) sipgo.Header { return sipgo.NewHeader(name, value) }

func tag() sipgo.HeaderParams { return sipgo.HeaderParams{{K: "tag", V: rand.Text()[:12]}} }

// values returns the comma-separated items in a message's headers of any of the
// names. sipgo does not know the compact names of extensions.
func values(m sipgo.Message, names ...string) (items []string) {
	for _, name := range names {
		for _, h := range m.GetHeaders(name) {
			for item := range strings.SplitSeq(h.Value(), ",") {
				items = append(items, strings.ToLower(strings.TrimSpace(item)))
			}
		}
	}
	return items
}

func recordedRoutes(m sipgo.Message) (routes []string) {
	for _, h := range m.GetHeaders("Record-Route") {
		routes = append(routes, split(h.Value(), ',')...)
	}
	return routes
}

// shown returns the address and port at which the far end can reach us.
func (d *dialog) shown() place {
	p, public := placeOf(netip.AddrPortFrom(d.local, d.agent.socket.Addr().Port())), d.agent.cfg.public
	if way := d.way(); way.transport != overUDP && !d.agent.cfg.listens {
		if conn := d.agent.connections.find(way); conn != nil { // it is the only way in
			p.port = int(addressOf(conn.conn.LocalAddr()).Port())
		}
	}
	if public.host != "" {
		p.host = public.host
	}
	if public.port != 0 {
		p.port = public.port
	}
	return p
}

func (d *dialog) contact() *sipgo.ContactHeader {
	u := d.shown().uri(d.agent.cfg.user)
	if t := d.way().transport; t == overTLS && d.from.Address.IsEncrypted() {
		u.Scheme = "sips"
	} else if t != overUDP {
		u.UriParams.Add("transport", strings.ToLower(string(t)))
	}
	return &sipgo.ContactHeader{Address: u}
}

// retarget takes the Contact of a message that may refresh the target.
func (d *dialog) retarget(contact *sipgo.ContactHeader) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if contact != nil && !contact.Address.Wildcard {
		d.target = contact.Address
	}
}

// request builds the next request, or given a number, the ACK of that one.
func (d *dialog) request(method sipgo.RequestMethod, cseq uint32, body []byte, headers ...sipgo.Header) *sipgo.Request {
	d.mu.Lock()
	defer d.mu.Unlock()
	if method != sipgo.ACK {
		d.cseq++
		cseq = d.cseq
	}
	us, id, forwards := d.shown(), sipgo.CallIDHeader(d.id), sipgo.MaxForwardsHeader(70)
	req := sipgo.NewRequest(method, d.target)
	req.SetTransport(string(d.way().transport))
	req.AppendHeader(&sipgo.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: req.Transport(), Host: us.host, Port: us.port,
		Params: sipgo.HeaderParams{{K: "branch", V: sipgo.RFC3261BranchMagicCookie + rand.Text()[:16]}, {K: "rport"}},
	})
	for _, route := range d.routes {
		req.AppendHeader(header("Route", route))
	}
	for _, h := range append([]sipgo.Header{&forwards, &d.from, &d.to, &id, &sipgo.CSeqHeader{SeqNo: cseq, MethodName: method}}, headers...) {
		if _, ours := h.(*sipgo.ContactHeader); ours {
			h = d.contact() // the connection may be newer than the header
		}
		req.AppendHeader(sipgo.HeaderClone(h))
	}
	req.SetBody(body)
	return req
}

// exchange sends a request until it is no longer challenged, and returns the
// final response. It acknowledges a successful INVITE.
func (d *dialog) exchange(ctx context.Context, method sipgo.RequestMethod, body []byte, headers ...sipgo.Header) (*sipgo.Response, error) {
	proofs, patience := credentials{}, cmp.Or(d.patience, replyLimit)
	if d.patience != 0 {
		d.patience = 0
	}
	for {
		deadline := time.Now().Add(patience)
		old := d.agent.connections.find(d.way())
		conn, err := d.open(ctx, deadline)
		if err != nil {
			return nil, err
		}
		req := d.request(method, 0, body, slices.Concat(headers, proofs.headers())...)
		res, err := d.transact(ctx, req, conn, deadline, proofs)
		switch {
		case errors.Is(err, errConnectionLost) && conn == old && ctx.Err() == nil && method != sipgo.REGISTER:
			// It may have been dead before the request, so a new one gets a try. A
			// registration starts afresh, since it has the old Contact to remove.
		case err != nil || !proofs.answer(d.agent.cfg, req, res):
			return res, err
		default:
			patience = replyLimit
		}
	}
}

var errNoResponse = errors.New("no response")

// lastWords is the time for a response to be seen that came just before its
// connection closed.
const lastWords = 100 * time.Millisecond

// transact runs one transaction, over conn unless that is nil. An INVITE that is
// given up is cancelled, and may still return the success that crossed the CANCEL.
func (d *dialog) transact(ctx context.Context, req *sipgo.Request, conn *connection, deadline time.Time, proofs credentials) (*sipgo.Response, error) {
	to := d.way()
	wanted, abandon := context.WithCancel(context.Background())
	defer abandon()
	tx, err := d.agent.start(wanted, req, to)
	if err != nil {
		return nil, sendFailure(err, conn)
	}
	limit := time.NewTimer(time.Until(deadline))
	defer limit.Stop()
	var closed <-chan struct{}
	if conn != nil {
		closed = conn.ctx.Done()
	}
	var gaveUp, lost error
	proceeding, cancelled, done := false, false, ctx.Done()
	opening := req.IsInvite() && !req.To().Params.Has("tag")
	var silence error = unavailable{fmt.Errorf("%w from %v", errNoResponse, to)}
	for {
		select {
		case res := <-tx.Responses():
			switch {
			case res.IsProvisional():
				if !proceeding && gaveUp == nil && lost == nil {
					silence = fmt.Errorf("%v did not answer in %v", to, ringLimit)
					limit.Reset(ringLimit)
				}
				proceeding = true
			case !req.IsInvite():
				tx.Terminate()
				return res, nil
			case res.IsSuccess():
				d.acknowledge(tx, req, res, proofs)
				return res, nil
			case gaveUp != nil:
				return nil, gaveUp
			default:
				return res, nil
			}
		case <-tx.Done():
			if errors.Is(tx.Err(), sipgo.ErrTransactionTransport) {
				return nil, sendFailure(tx.Err(), conn)
			}
			return nil, silence
		case <-closed:
			lost, closed = unavailable{context.Cause(conn.ctx)}, nil
			if proceeding { // the request did arrive, so it must not go to that server again
				lost = unavailable{errors.New(lost.Error())}
			}
			limit.Reset(lastWords)
		case <-done:
			gaveUp, done = ctx.Err(), nil
			limit.Reset(leaveLimit)
		case <-limit.C:
			if err := cmp.Or(gaveUp, lost); err != nil {
				tx.Terminate()
				return nil, err
			}
			if !proceeding && opening {
				go d.disown(tx, req, conn, proofs)
				return nil, silence
			}
			if !proceeding && conn != nil && req.Method == sipgo.REGISTER {
				conn.drop(errNoResponse) // a NAT may have forgotten it
			}
			gaveUp, done = silence, nil
			limit.Reset(leaveLimit)
		}
		if gaveUp != nil && !opening {
			tx.Terminate()
			return nil, gaveUp
		}
		if gaveUp != nil && proceeding && !cancelled { // RFC 3261 9.1: not before a provisional
			cancelled = true
			if c, err := d.agent.start(wanted, cancellation(req), to); err == nil {
				defer c.Terminate()
			}
		}
	}
}

func sendFailure(err error, conn *connection) error {
	if conn != nil {
		err = cmp.Or(context.Cause(conn.ctx), err)
	}
	return unavailable{err}
}

// disown sees to an INVITE that drew no response in time, while the call goes on
// elsewhere. If the server was only slow, its half of the call is cleared.
func (d *dialog) disown(tx *sipgo.ClientTx, invite *sipgo.Request, conn *connection, proofs credentials) {
	defer tx.Terminate()
	ctx, cancel := context.WithTimeout(d.agent.ctx, replyLimit)
	defer cancel()
	for cancelled := false; ; {
		select {
		case res := <-tx.Responses():
			if res.IsSuccess() {
				d.acknowledge(tx, invite, res, proofs)
				_, _ = d.exchange(ctx, sipgo.BYE, nil)
			}
			if !res.IsProvisional() {
				return
			}
			if !cancelled {
				cancelled = true
				if c, err := d.agent.start(ctx, cancellation(invite), d.way()); err == nil {
					defer c.Terminate()
				}
			}
		case <-ctx.Done():
			if conn != nil && !cancelled && d.agent.ctx.Err() == nil && conn.silence() >= replyLimit {
				conn.drop(errNoResponse) // a NAT may have forgotten it
			}
			return
		}
	}
}

func cancellation(invite *sipgo.Request) *sipgo.Request {
	req := sipgo.NewRequest(sipgo.CANCEL, invite.Recipient)
	req.SetTransport(invite.Transport())
	for _, name := range []string{"Via", "Max-Forwards", "From", "To", "Call-ID"} {
		sipgo.CopyHeaders(name, invite, req)
	}
	req.AppendHeader(&sipgo.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: sipgo.CANCEL})
	req.SetBody(nil)
	return req
}

// acknowledge takes the dialog's state from a 2xx, and sends ACK for it and for
// each of its repeats.
func (d *dialog) acknowledge(tx *sipgo.ClientTx, invite *sipgo.Request, res *sipgo.Response, proofs credentials) {
	if !invite.To().Params.Has("tag") {
		d.mu.Lock()
		d.to.Params = sipgo.HeaderParams{{K: "tag", V: res.To().Params.GetOr("tag", "")}}
		d.routes = recordedRoutes(res)
		slices.Reverse(d.routes)
		d.mu.Unlock()
	}
	d.retarget(res.Contact())
	ack := []byte(d.request(sipgo.ACK, invite.CSeq().SeqNo, nil, proofs.headers()...).String())
	send := func(*sipgo.Response) { _ = d.agent.send(ack, d.way()) }
	tx.OnRetransmission(send)
	send(res)
}
