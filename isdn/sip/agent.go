package sip

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/dgram"
)

const (
	// keepAlive is well within the time for which a NAT keeps a UDP mapping.
	keepAlive = 20 * time.Second
	// noteEvery spaces the log's lines about requests that are turned away.
	noteEvery = time.Second
)

// An agent is a user agent on one socket: its calls and its registration.
type agent struct {
	*endpoint
	cfg *config
	// answerer is nil at the end that dials.
	answerer     *answerer
	registration *registration // nil with no registrar
	ctx          context.Context
	stop         context.CancelCauseFunc

	noteMu   sync.Mutex
	lastNote time.Time

	callsMu sync.Mutex
	calls   []*call
	running sync.WaitGroup
}

func newAgent(cfg *config, at netip.AddrPort) (*agent, error) {
	s, listener, err := bind(cfg, dgram.BothVersions(at))
	if err != nil {
		return nil, err
	}
	a := &agent{cfg: cfg}
	a.endpoint = newEndpoint(s, a, cfg.calls)
	a.connections.cfg, a.connections.user, a.connections.listener = cfg, a, listener
	a.ctx, a.stop = context.WithCancelCause(context.Background())
	if cfg.registrar.host != "" {
		a.registration = newRegistration(a)
	}
	return a, nil
}

// bind opens the socket, and if the line takes connections, a listener on the same port.
func bind(cfg *config, at netip.AddrPort) (dgram.Socket, net.Listener, error) {
	for tries := 1; ; tries++ {
		s, err := cfg.network.Bind(at)
		if err != nil || !cfg.listens {
			return s, nil, err
		}
		listener, err := cfg.tcp().listenTCP(netip.AddrPortFrom(at.Addr(), s.Addr().Port()))
		if err == nil {
			return s, listener, nil
		}
		_ = s.Close()
		if at.Port() != 0 || tries == 8 { // a port that is free in UDP may be taken in TCP
			return nil, nil, err
		}
	}
}

func (a *agent) begin() {
	go a.run(a.cfg.transport)
	if a.connections.listener != nil {
		a.connections.running.Go(a.connections.accept)
	}
	if a.registration != nil {
		a.running.Go(a.registration.run)
	}
}

// shut clears the calls and the registration, then closes the socket.
func (a *agent) shut() error {
	a.callsMu.Lock()
	a.stop(errHungUp)
	a.callsMu.Unlock()
	a.running.Wait()
	return a.close()
}

// localFor returns our address on the way to a far one.
func (a *agent) localFor(far hop) (netip.Addr, error) {
	bound := a.socket.Addr().Addr()
	switch {
	case bound.IsUnspecified():
		return a.cfg.network.Source(far.AddrPort)
	case bound.Is4() != far.Addr().Is4():
		return bound, unavailable{fmt.Errorf("%v cannot be reached from %v, which is in the other IP version", far, bound)}
	}
	return bound, nil
}

// keepOpen holds a NAT's mapping open while ctx lasts, if there seems to be one.
func (a *agent) keepOpen(ctx context.Context, local netip.Addr, far hop) {
	shared := netip.MustParsePrefix("100.64.0.0/10") // carrier-grade NAT
	for (local.IsPrivate() || shared.Contains(local)) && !far.Addr().IsPrivate() {
		select {
		case <-ctx.Done():
			return
		case <-time.After(keepAlive):
			_ = a.send([]byte(ping), far)
		}
	}
}

// add lets a call be found. It must then be run or removed.
func (a *agent) add(c *call) error {
	a.callsMu.Lock()
	defer a.callsMu.Unlock()
	if a.ctx.Err() != nil {
		c.media.finish()
		return net.ErrClosed
	}
	a.calls = append(a.calls, c)
	a.running.Add(1)
	return nil
}

func (a *agent) remove(c *call) {
	c.end(errHungUp)
	c.media.finish()
	a.callsMu.Lock()
	defer a.callsMu.Unlock()
	a.calls = slices.DeleteFunc(a.calls, func(other *call) bool { return other == c })
	a.running.Done()
}

// live returns the calls that have not ended.
func (a *agent) live() []*call {
	a.callsMu.Lock()
	defer a.callsMu.Unlock()
	return slices.DeleteFunc(slices.Clone(a.calls), func(c *call) bool { return c.ctx.Err() != nil })
}

// find returns the call that a request is within. Our tag is random, so knowing
// it shows that the sender is on the call's path.
func (a *agent) find(in *incoming) *call {
	for _, c := range a.live() {
		c.mu.Lock()
		same := c.id == string(*in.CallID()) && c.from.Params.GetOr("tag", "") == in.To().Params.GetOr("tag", "") &&
			c.to.Params.GetOr("tag", "") == in.From().Params.GetOr("tag", "")
		c.mu.Unlock()
		if same {
			return c
		}
	}
	return nil
}

func (a *agent) standing(in *incoming) (inCall, admitted bool) {
	host := in.from.Addr()
	known := a.registration.isRegistrar(host)
	a.callsMu.Lock()
	for _, c := range a.calls {
		known = known || c.next == in.from
	}
	a.callsMu.Unlock()
	inCall, admitted = a.find(in) != nil, known || a.answerer != nil && a.answerer.admits(host)
	if !inCall && !admitted && in.IsInvite() {
		a.note("sip: refused a call", in, "its address is not allowed")
	}
	return inCall, admitted
}

func (a *agent) welcomes(host netip.Addr) bool {
	return a.answerer.admits(host) || a.registration.isRegistrar(host)
}

func (a *agent) uses(h hop) bool {
	return a.registration.goesBy(h) || slices.ContainsFunc(a.live(), func(c *call) bool { return c.way().connection() == h })
}

func (a *agent) turnedAway(from hop, why error) {
	if a.mayNote() {
		a.cfg.log.Warn("sip: closed a connection", "from", from, "why", plain(why.Error()))
	}
}

func (a *agent) serve(in *incoming) {
	c := a.find(in)
	if c != nil {
		c.follow(in.from)
	}
	unknown := slices.DeleteFunc(values(in.Request, "Require"), func(name string) bool { return name == "timer" })
	switch {
	case in.IsAck():
		if c != nil {
			c.serve(in)
		}
	case in.IsCancel(): // every INVITE is answered at once, so it is too late to matter
		in.reply(sipgo.StatusOK, "OK")
	case !slices.Contains(strings.Split(allowed, ", "), string(in.Method)):
		in.reply(sipgo.StatusMethodNotAllowed, "Method Not Allowed", header("Allow", allowed))
	case len(unknown) > 0:
		in.reply(sipgo.StatusBadExtension, "Bad Extension", header("Unsupported", plain(strings.Join(unknown, ", "))))
	case in.Method == sipgo.OPTIONS && (c != nil || !in.To().Params.Has("tag")):
		in.reply(sipgo.StatusOK, "OK", header("Allow", allowed), header("Accept", "application/sdp"), header("Supported", "timer"))
	case c != nil:
		c.serve(in)
	case !in.IsInvite() || in.To().Params.Has("tag"):
		in.reply(sipgo.StatusCallTransactionDoesNotExists, "Call/Transaction Does Not Exist")
	case a.answerer == nil:
		in.reply(sipgo.StatusBusyHere, "Busy Here")
	default:
		a.answerer.ring(in)
	}
}

func (a *agent) note(what string, in *incoming, why string) {
	if a.mayNote() {
		a.cfg.log.Warn(what, "caller", nameOf(in.From().Address), "from", in.from, "why", why)
	}
}

func (a *agent) mayNote() bool {
	a.noteMu.Lock()
	defer a.noteMu.Unlock()
	if !a.lastNote.IsZero() && time.Since(a.lastNote) < noteEvery {
		return false
	}
	a.lastNote = time.Now()
	return true
}

// nameOf returns user@host, fit to show.
func nameOf(u sipgo.Uri) string {
	if u.Raw() != "" { // such as tel:
		number, _, _ := strings.Cut(u.Raw(), ";")
		return plain(number)
	}
	user, _, _ := strings.Cut(u.User, ";")
	return plain(strings.TrimPrefix(user+"@"+u.Host, "@"))
}
