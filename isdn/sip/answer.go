package sip

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
)

// An answerer is the port of the end that answers. Each caller's calls make
// one line.
type answerer struct {
	*agent
	ready  chan *line
	denied <-chan error // closed once the first registration is over
}

func newAnswerer(cfg *config) (*answerer, error) {
	at, err := listeningAddress(cfg)
	if err != nil {
		return nil, fmt.Errorf("sip: %w", err)
	}
	policy := cfg.policy
	policy.Keyed = cfg.registrar.host != "" && cfg.callers != nil // the registrar vouches for the caller's name
	if err := policy.CheckListen(at.Addr()); err != nil {
		return nil, fmt.Errorf("%w: %w; name the callers' networks with --allow, give both registrar= and callers=, or pass --open", ErrSpec, err)
	}
	a, err := newAgent(cfg, at)
	if err != nil {
		return nil, fmt.Errorf("sip: %w", err)
	}
	a.answerer = &answerer{agent: a, ready: make(chan *line, cfg.calls)}
	if a.registration != nil {
		a.answerer.denied = a.registration.denied
	}
	a.begin()
	return a.answerer, nil
}

func listeningAddress(cfg *config) (netip.AddrPort, error) {
	ctx, cancel := context.WithTimeout(context.Background(), replyLimit)
	defer cancel()
	if cfg.at.host != "" {
		addrs, err := cfg.addressesOf(ctx, cfg.at)
		if err != nil {
			return netip.AddrPort{}, err
		}
		return netip.AddrPortFrom(addrs[0], uint16(cfg.at.port)), nil
	}
	hops, err := cfg.resolve(ctx, cmp.Or(cfg.proxy, cfg.registrar))
	var local netip.Addr
	for _, next := range hops {
		local, err = cfg.network.Source(next.AddrPort)
		if err == nil {
			break
		}
	}
	return netip.AddrPortFrom(local, 0), err
}

// Connect waits for a caller. It fails once if the registrar rejects the account
// at the start, so that a wrong password is seen; later trouble is only logged.
func (p *answerer) Connect(ctx context.Context) (isdn.Line, error) {
	for denied := p.denied; ; {
		select {
		case l := <-p.ready:
			if l.isUp() {
				l.pacer = playout.NewPacer(time.Since(l.start), tickOctets) // owing nothing for the wait
				return l, nil
			}
		case err := <-denied:
			if err != nil {
				return nil, fmt.Errorf("sip: %w", err)
			}
			denied = nil
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-p.ctx.Done():
			return nil, net.ErrClosed
		}
	}
}

// Addr returns the address listened on, with the port that was chosen for port 0.
func (p *answerer) Addr() netip.AddrPort { return p.socket.Addr() }

func (p *answerer) Close() error { return p.shut() }

func (p *answerer) admits(host netip.Addr) bool {
	return p.cfg.policy.Admits(host) || p.cfg.callers != nil && p.registration.isRegistrar(host)
}

// listed says whether the caller's user, or user@host, may call.
func (p *answerer) listed(name string) bool {
	user, host, _ := strings.Cut(name, "@")
	return p.cfg.callers == nil || slices.ContainsFunc(p.cfg.callers, func(entry string) bool {
		u, h, hasHost := strings.Cut(entry, "@")
		return u == user && (!hasHost || strings.EqualFold(h, host))
	})
}

// ring takes a new INVITE.
func (p *answerer) ring(in *incoming) {
	name, bearers := nameOf(in.From().Address), p.cfg.offers
	refuse := func(code int, reason, why string) {
		p.note("sip: refused a call", in, why)
		in.reply(code, reason)
	}
	switch {
	case !p.admits(in.from.Addr()):
		refuse(sipgo.StatusForbidden, "Forbidden", "its address is not allowed")
		return
	case !p.listed(name):
		refuse(sipgo.StatusForbidden, "Forbidden", "the caller is not on the list")
		return
	case in.Contact() == nil:
		refuse(sipgo.StatusBadRequest, "Missing Contact", "it has no Contact header")
		return
	case slices.ContainsFunc(p.live(), func(c *call) bool { return c.id == string(*in.CallID()) }):
		refuse(sipgo.StatusLoopDetected, "Loop Detected", "the same call came by two paths")
		return
	}
	caller, further := p.placeFor(originOf(in))
	if caller == nil {
		refuse(sipgo.StatusBusyHere, "Busy Here", "the line is in use")
		return
	}
	if further {
		bearers = clearmodeOnly
	}
	c, err := p.newCall(string(*in.CallID()), in.from, bearers)
	if err == nil {
		c.from = sipgo.FromHeader{Address: in.To().Address, Params: tag()}
		c.to = sipgo.ToHeader{Address: in.From().Address, Params: in.From().Params}
		c.party = caller
		c.peer, c.routes, c.farCSeq = name, recordedRoutes(in.Request), in.CSeq().SeqNo
		err = p.add(c)
	}
	switch {
	case err != nil:
		refuse(sipgo.StatusServiceUnavailable, "Service Unavailable", err.Error())
	case c.accept(in, func() { p.join(c) }):
		go c.run()
	default:
		p.remove(c)
	}
}

// join gives a confirmed call to the line that is up, or starts a line with it.
func (p *answerer) join(c *call) {
	p.cfg.log.Info("sip: call answered", "peer", c.peer, "from", c.next, "coder", c.coder(), "srtp", c.cipher())
	if l := c.party.line; l != nil && l.isUp() {
		l.attach(c)
		return
	}
	for range len(p.ready) { // drop those that ended before anyone took them
		select {
		case l := <-p.ready:
			if l.isUp() {
				p.ready <- l
			}
		default:
		}
	}
	c.party.line = newLine(c)
	p.ready <- c.party.line
}
