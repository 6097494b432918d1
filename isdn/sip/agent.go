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
	lastNote     time.Time // the socket's reader alone uses it

	callsMu sync.Mutex
	calls   []*call
	running sync.WaitGroup
}

func newAgent(cfg *config, at netip.AddrPort) (*agent, error) {
	s, err := cfg.network.Bind(dgram.BothVersions(at))
	if err != nil {
		return nil, fmt.Errorf("sip: %w", err)
	}
	a := &agent{cfg: cfg}
	a.endpoint = newEndpoint(s, a, cfg.calls)
	a.ctx, a.stop = context.WithCancelCause(context.Background())
	if cfg.registrar.host != "" {
		a.registration = newRegistration(a)
	}
	return a, nil
}

func (a *agent) begin() {
	go a.run()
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
	if bound := a.socket.Addr().Addr(); !bound.IsUnspecified() {
		return bound, nil
	}
	return a.cfg.network.Source(far.AddrPort)
}

// keepOpen holds a NAT's mapping open while ctx lasts, if there seems to be one,
// with the double line end of RFC 5626.
func (a *agent) keepOpen(ctx context.Context, local netip.Addr, far hop) {
	shared := netip.MustParsePrefix("100.64.0.0/10") // carrier-grade NAT
	for (local.IsPrivate() || shared.Contains(local)) && !far.Addr().IsPrivate() {
		select {
		case <-ctx.Done():
			return
		case <-time.After(keepAlive):
			_ = a.send([]byte("\r\n\r\n"), far)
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

func (a *agent) serve(in *incoming) {
	c := a.find(in)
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
	if a.lastNote.IsZero() || time.Since(a.lastNote) >= noteEvery {
		a.lastNote = time.Now()
		a.cfg.log.Warn(what, "caller", nameOf(in.From().Address), "from", in.from, "why", why)
	}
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
