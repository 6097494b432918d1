package sip

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"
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
	if public.host != "" {
		p.host = public.host
	}
	if public.port != 0 {
		p.port = public.port
	}
	return p
}

func (d *dialog) contact() *sipgo.ContactHeader {
	return &sipgo.ContactHeader{Address: d.shown().uri(d.agent.cfg.user)}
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
	req.SetTransport("UDP")
	req.AppendHeader(&sipgo.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: "UDP", Host: us.host, Port: us.port,
		Params: sipgo.HeaderParams{{K: "branch", V: sipgo.RFC3261BranchMagicCookie + rand.Text()[:16]}, {K: "rport"}},
	})
	for _, route := range d.routes {
		req.AppendHeader(header("Route", route))
	}
	for _, h := range append([]sipgo.Header{&forwards, &d.from, &d.to, &id, &sipgo.CSeqHeader{SeqNo: cseq, MethodName: method}}, headers...) {
		req.AppendHeader(sipgo.HeaderClone(h))
	}
	req.SetBody(body)
	return req
}

// exchange sends a request until it is no longer challenged, and returns the
// final response. It acknowledges a successful INVITE.
func (d *dialog) exchange(ctx context.Context, method sipgo.RequestMethod, body []byte, headers ...sipgo.Header) (*sipgo.Response, error) {
	proofs := credentials{}
	for {
		req := d.request(method, 0, body, slices.Concat(headers, proofs.headers())...)
		res, err := d.transact(ctx, req, proofs)
		if err != nil || !proofs.answer(d.agent.cfg, req, res) {
			return res, err
		}
	}
}

var errNoResponse = errors.New("no response")

// transact runs one transaction. An INVITE that is given up is cancelled, and
// may still return the success that crossed the CANCEL.
func (d *dialog) transact(ctx context.Context, req *sipgo.Request, proofs credentials) (*sipgo.Response, error) {
	tx, err := d.agent.start(req, d.next)
	if err != nil {
		return nil, err
	}
	limit := time.NewTimer(replyLimit)
	defer limit.Stop()
	var gaveUp error
	proceeding, cancelled, done := false, false, ctx.Done()
	silence := fmt.Errorf("%w from %v", errNoResponse, d.next)
	for {
		select {
		case res := <-tx.Responses():
			switch {
			case res.IsProvisional():
				if !proceeding && gaveUp == nil {
					silence = fmt.Errorf("%v did not answer in %v", d.next, ringLimit)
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
				return nil, tx.Err()
			}
			return nil, silence
		case <-done:
			gaveUp, done = ctx.Err(), nil
			limit.Reset(leaveLimit)
		case <-limit.C:
			if gaveUp != nil {
				tx.Terminate()
				return nil, gaveUp
			}
			gaveUp, done = silence, nil
			limit.Reset(leaveLimit)
		}
		if gaveUp != nil && (!req.IsInvite() || req.To().Params.Has("tag")) {
			tx.Terminate()
			return nil, gaveUp
		}
		if gaveUp != nil && proceeding && !cancelled { // RFC 3261 9.1: not before a provisional
			cancelled = true
			if c, err := d.agent.start(cancellation(req), d.next); err == nil {
				defer c.Terminate()
			}
		}
	}
}

func cancellation(invite *sipgo.Request) *sipgo.Request {
	req := sipgo.NewRequest(sipgo.CANCEL, invite.Recipient)
	req.SetTransport("UDP")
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
	send := func(*sipgo.Response) { _ = d.agent.send(ack, d.next) }
	tx.OnRetransmission(send)
	send(res)
}
