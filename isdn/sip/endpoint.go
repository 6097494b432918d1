package sip

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/netip"
	"sync"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/dgram"
)

const (
	// maxMessage bounds a SIP message that is read.
	maxMessage = 16 << 10
	// maxTransactions bounds the requests from outside any call that are
	// remembered, each for 32 s, for each caller that a port takes. As many again are
	// kept for the calls.
	maxTransactions = 128
)

// sipgo's transactions log nothing that their errors do not say.
var unlogged = slog.New(slog.DiscardHandler)

// An endpoint is sipgo's parser and transactions on one UDP socket and its connections.
//
// It stands in for sipgo's transport layer, which remembers every address that
// it ever hears from, sets no bound on transactions, will not send more than
// 1300 octets, and looks up and opens whatever a stranger's Via header names.
type endpoint struct {
	socket      dgram.Socket
	connections *connections
	user        transactionUser
	room        int           // for requests from outside any call
	done        chan struct{} // closed when the socket's reader has ended
	// reading lets one message in at a time, from the socket and all the connections.
	reading sync.Mutex

	mu      sync.Mutex
	clients map[string]client
	servers map[string]*incoming
}

// A transactionUser is called for one message at a time, so it must not wait.
type transactionUser interface {
	// standing says whether a request is within a call, and if it is not, whether
	// its sender may be heard.
	standing(*incoming) (inCall, admitted bool)
	serve(*incoming)
}

type client struct {
	tx    *sipgo.ClientTx
	inbox chan *sipgo.Response
}

// An incoming is a request.
type incoming struct {
	*sipgo.Request
	from     hop             // where responses go
	tx       *sipgo.ServerTx // nil for ACK
	accepted bool
}

// returnAddress is a request's source address, at the port in its Via (RFC 3261
// 18.2.2). It is the source port if the Via asks for that (RFC 3581), or names
// another address, as it does from behind a NAT.
func returnAddress(via *sipgo.ViaHeader, source netip.AddrPort) netip.AddrPort {
	host, literal := place{host: via.Host}.addr()
	natted := literal && host != source.Addr().WithZone("")
	if via.Params.Has("rport") || natted || via.Port < 0 || via.Port > math.MaxUint16 {
		return source
	}
	return netip.AddrPortFrom(source.Addr(), uint16(cmp.Or(via.Port, defaultPort)))
}

// returnHop is the way back for a request: over a stream, the connection that it came by.
func returnHop(via *sipgo.ViaHeader, source hop) hop {
	switch {
	case source.transport == overUDP:
		source.AddrPort = returnAddress(via, source.AddrPort)
	case source.accepted:
		source.viaPort = uint16(cmp.Or(via.Port, source.transport.defaultPort()))
		if source.transport == overTLS {
			source.name = certifiedName(via.Host)
		}
	}
	return source
}

func (in *incoming) response(code int, reason string, headers ...sipgo.Header) *sipgo.Response {
	res := sipgo.NewResponseFromRequest(in.Request, code, reason, nil)
	for _, h := range headers {
		res.AppendHeader(h)
	}
	return res
}

// send leaves a response that cannot go to the sender's retransmission.
func (in *incoming) send(res *sipgo.Response) {
	in.accepted = res.IsSuccess()
	_ = in.tx.Respond(res)
}

func (in *incoming) reply(code int, reason string, headers ...sipgo.Header) {
	in.send(in.response(code, reason, headers...))
}

// A wire is the connection that sipgo's transactions write to.
type wire struct {
	e  *endpoint
	to hop
	// abandoned, if not nil, ends when an INVITE is no longer to be repeated.
	abandoned context.Context
}

func (w wire) WriteMsg(m sipgo.Message) error {
	if req, ok := m.(*sipgo.Request); ok && req.IsInvite() && w.abandoned != nil && w.abandoned.Err() != nil {
		return nil
	}
	return w.e.send([]byte(m.String()), w.to)
}

func (w wire) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(w.e.socket.Addr()) }

// The socket is the endpoint's, so there is nothing to count or close.
func (wire) Ref(int) int            { return 1 }
func (wire) TryClose() (int, error) { return 1, nil }
func (wire) Close() error           { return nil }

func newEndpoint(s dgram.Socket, user transactionUser, callers int) *endpoint {
	e := &endpoint{socket: s, user: user, room: callers * maxTransactions, done: make(chan struct{}), clients: map[string]client{}, servers: map[string]*incoming{}}
	e.connections = &connections{deliver: e.receive, open: map[hop]*connection{}}
	return e
}

// run reads the socket. A line that asks for TLS heeds nothing that comes in the clear.
func (e *endpoint) run(only transport) {
	defer close(e.done)
	dgram.Pump(e.socket, maxMessage, func(from dgram.Arrival, datagram []byte) {
		if only != overTLS {
			e.receive(hop{AddrPort: from.Remote, transport: overUDP}, datagram)
		}
	})
}

func (e *endpoint) close() error {
	e.connections.close()
	err := e.socket.Close()
	<-e.done
	var open []sipgo.Transaction
	e.mu.Lock()
	for _, c := range e.clients {
		open = append(open, c.tx)
	}
	for _, in := range e.servers {
		open = append(open, in.tx)
	}
	e.mu.Unlock()
	for _, tx := range open {
		tx.Terminate()
	}
	return err
}

// send never waits for the far end.
func (e *endpoint) send(message []byte, to hop) error {
	if to.transport == overUDP {
		return dgram.SendTo(e.socket, message, to.AddrPort)
	}
	c := e.connections.find(to)
	if c == nil {
		return fmt.Errorf("%w to %v", errConnectionLost, to)
	}
	c.touch()
	return c.send(message)
}

// start sends a request. The caller must read the transaction's responses up to
// the final one, or terminate it. An INVITE is not repeated after ctx ends.
func (e *endpoint) start(ctx context.Context, req *sipgo.Request, to hop) (*sipgo.ClientTx, error) {
	key, err := sipgo.ClientTxKeyMake(req)
	if err != nil {
		return nil, err
	}
	select {
	case <-e.done:
		return nil, net.ErrClosed
	default:
	}
	c := client{sipgo.NewClientTx(key, req, wire{e, to, ctx}, unlogged), make(chan *sipgo.Response, 8)}
	e.mu.Lock()
	e.clients[key] = c
	e.mu.Unlock()
	c.tx.OnTerminate(e.forget)
	if err := c.tx.Init(); err != nil {
		c.tx.Terminate()
		return nil, err
	}
	// Receive waits for a reader and sometimes sleeps, so the socket's reader
	// cannot call it. Nor may it run before Init has set the timers.
	go func() {
		for {
			select {
			case res := <-c.inbox:
				c.tx.Receive(res)
			case <-c.tx.Done():
				return
			}
		}
	}()
	return c.tx, nil
}

func (e *endpoint) forget(key string, _ error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.clients, key)
	delete(e.servers, key)
}

func (e *endpoint) receive(from hop, message []byte) {
	m, err := parseMessage(message)
	// sipgo's accessors give nil for a missing header, and its own code does not
	// always check.
	if err != nil || m.Via() == nil || m.From() == nil || m.To() == nil || m.CallID() == nil || m.CSeq() == nil {
		return
	}
	m.SetTransport(string(from.transport))
	m.SetSource(from.String())
	switch m := m.(type) {
	case *sipgo.Response:
		key, _ := sipgo.ClientTxKeyMake(m)
		e.mu.Lock()
		inbox := e.clients[key].inbox
		e.mu.Unlock()
		select {
		case inbox <- m:
		default:
		}
	case *sipgo.Request:
		if m.CSeq().MethodName == m.Method {
			e.reading.Lock()
			defer e.reading.Unlock()
			e.request(&incoming{Request: m, from: returnHop(m.Via(), from)}, len(message))
		}
	}
}

func (e *endpoint) request(in *incoming, size int) {
	key, err := sipgo.ServerTxKeyMake(in.Request)
	if err != nil {
		return
	}
	e.mu.Lock()
	earlier, open := e.servers[key], len(e.servers)
	e.mu.Unlock()
	if in.IsAck() {
		if earlier != nil && !earlier.accepted {
			_ = earlier.tx.Receive(in.Request)
		} else {
			e.user.serve(in)
		}
		return
	}
	if earlier != nil {
		_ = earlier.tx.Receive(in.Request)
		return
	}
	// A refusal that keeps no state, and over UDP is no larger than what provoked it.
	refuse := func(code int, reason string) {
		if text := in.response(code, reason).String(); len(text) <= size || in.from.transport != overUDP {
			_ = e.send([]byte(text), in.from)
		}
	}
	switch inCall, admitted := e.user.standing(in); {
	case !inCall && !admitted:
		refuse(sipgo.StatusForbidden, "Forbidden")
	case open >= 2*e.room || !inCall && open >= e.room:
		refuse(sipgo.StatusServiceUnavailable, "Service Unavailable")
	default:
		in.tx = sipgo.NewServerTx(key, in.Request, wire{e: e, to: in.from}, unlogged)
		e.mu.Lock()
		e.servers[key] = in
		e.mu.Unlock()
		in.tx.OnTerminate(e.forget)
		_ = in.tx.Init() // it has no way to fail
		e.user.serve(in)
	}
}
