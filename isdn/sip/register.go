package sip

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"net/netip"
	"strconv"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	// The wait after a failure doubles from the first of these to the second.
	firstRetry, lastRetry = time.Second, 30 * time.Second
	// deniedRetry is the wait after a registrar rejects the account, since
	// trying often gets it locked.
	deniedRetry = 5 * time.Minute
)

// A registration keeps the user registered (RFC 3261 10) until its agent shuts.
type registration struct {
	agent *agent
	// denied gets the first outcome if that was a rejected account, and is closed
	// after the first outcome of any kind.
	denied chan error

	// contact is what was last bound over a connection. Only run uses it.
	contact string

	mu sync.Mutex
	// asked is the hop of the latest attempt, and bound that of the latest success.
	asked, bound hop
	failure      error
}

func newRegistration(a *agent) *registration {
	return &registration{agent: a, denied: make(chan error, 1)}
}

func (r *registration) isRegistrar(host netip.Addr) bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return host == r.asked.Addr() || host == r.bound.Addr()
}

func (r *registration) goesBy(h hop) bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return h == r.bound
}

// trouble returns why the latest attempt failed, or nil.
func (r *registration) trouble() error {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.failure
}

func (r *registration) run() {
	a, cfg := r.agent, r.agent.cfg
	user := cfg.uri(place{host: cfg.registrar.host}, cfg.user)
	d := &dialog{
		agent: a, id: rand.Text(), target: cfg.uri(cfg.registrar, ""),
		from: sipgo.FromHeader{Address: user, Params: tag()}, to: sipgo.ToHeader{Address: user},
	}
	retry, registered, lost := firstRetry, false, false
	for first := true; a.ctx.Err() == nil; first = false {
		granted, denied, err := r.register(d)
		wait := granted / 2
		switch {
		case err == nil:
			retry = firstRetry
			if !registered || lost {
				cfg.log.Info("sip: registered", "user", nameOf(user), "for", granted, "at", d.next, "transport", d.next.transport)
			}
			lost = false
		case a.ctx.Err() != nil:
			continue
		default:
			err = fmt.Errorf("cannot register %s: %w", nameOf(user), err)
			wait, retry = retry, min(2*retry, lastRetry)
			if denied {
				wait = deniedRetry
			}
			cfg.log.Warn("sip: not registered", "error", err, "retry", wait)
		}
		r.mu.Lock()
		r.failure, registered = err, err == nil
		r.mu.Unlock()
		if first {
			if denied {
				r.denied <- err
			}
			close(r.denied)
		}
		if !registered {
			pause(a.ctx, wait)
		} else if err := r.hold(d, wait); err != nil {
			cfg.log.Warn("sip: registering again", "cause", err)
			lost = true
		}
	}
	if registered {
		ctx, cancel := context.WithTimeout(context.Background(), leaveLimit)
		defer cancel()
		_, _ = d.exchange(ctx, sipgo.REGISTER, nil, d.contact(), header("Expires", "0")) // or else it lapses
	}
}

// hold keeps the way in open until it is time to renew. It returns sooner, with the
// cause, if the connection is lost.
func (r *registration) hold(d *dialog, wait time.Duration) error {
	a, since := r.agent, time.Now()
	ctx, cancel := context.WithTimeout(a.ctx, wait)
	defer cancel()
	if d.next.transport == overUDP {
		a.keepOpen(ctx, d.local, d.next)
		<-ctx.Done()
		return nil
	}
	cause := errConnectionLost
	if conn := a.connections.find(d.next); conn != nil {
		select {
		case <-ctx.Done():
			return nil
		case <-conn.ctx.Done():
			cause = context.Cause(conn.ctx)
		}
	}
	pause(ctx, firstRetry-time.Since(since)) // for a server that closes every connection
	return cause
}

// register tries the registrar's hops, and returns how long the binding lasts.
func (r *registration) register(d *dialog) (granted time.Duration, denied bool, err error) {
	a, cfg := r.agent, r.agent.cfg
	first := cmp.Or(cfg.proxy, cfg.registrar)
	hops, err := cfg.resolve(a.ctx, first)
	if err != nil {
		return 0, false, err
	}
	err = cfg.tryEach(a.ctx, first, hops, func(next hop, patience time.Duration) error {
		local, err := a.localFor(next)
		if err != nil {
			return unavailable{err}
		}
		d.next, d.local, d.patience = next, local, patience
		r.mu.Lock()
		r.asked = next
		r.mu.Unlock()
		granted, denied, err = r.bind(d)
		return err
	})
	if err == nil {
		r.mu.Lock()
		r.bound = d.next
		r.mu.Unlock()
	}
	return granted, denied, err
}

// bind registers by one hop.
func (r *registration) bind(d *dialog) (granted time.Duration, denied bool, err error) {
	a, cfg := r.agent, r.agent.cfg
	if _, err := d.open(a.ctx, time.Now().Add(d.patience)); err != nil { // the Contact depends on it
		return 0, false, err
	}
	headers := []sipgo.Header{d.contact(), header("User-Agent", "j52")}
	if r.contact != "" && r.contact != d.contact().Value() { // or calls would be sent to both
		headers = append(headers, header("Contact", r.contact+";expires=0"))
	}
	for asked := cfg.renewal; ; {
		res, err := d.exchange(a.ctx, sipgo.REGISTER, nil, append(headers, header("Expires", seconds(asked)))...)
		if err != nil {
			return 0, false, err
		}
		least, _ := duration(res, "Min-Expires")
		switch code := res.StatusCode; {
		case res.IsSuccess():
			r.contact = ""
			if d.next.transport != overUDP {
				r.contact = d.contact().Value()
			}
			return min(max(grantedIn(res, d.contact().Address, asked), 2*time.Second), asked), false, nil
		case code == sipgo.StatusIntervalToBrief && least > asked && asked == cfg.renewal:
			asked = least
		default:
			return 0, code == 401 || code == 403 || code == 404 || code == 407, cfg.refusal(res)
		}
	}
}

// grantedIn finds our binding's life among all those that a 200 lists.
func grantedIn(res *sipgo.Response, ours sipgo.Uri, asked time.Duration) time.Duration {
	general, _ := duration(res, "Expires")
	shortest := cmp.Or(general, asked)
	for _, h := range res.GetHeaders("Contact") {
		contact, ok := h.(*sipgo.ContactHeader)
		if !ok {
			continue
		}
		if n, err := strconv.ParseUint(contact.Params.GetOr("expires", ""), 10, 32); err == nil {
			life := time.Duration(n) * time.Second
			if contact.Address.HostPort() == ours.HostPort() {
				return life
			}
			if life > 0 {
				shortest = min(shortest, life) // in case a NAT has rewritten ours
			}
		}
	}
	return shortest
}
