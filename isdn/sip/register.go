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

	mu        sync.Mutex
	registrar netip.Addr
	failure   error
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
	return host == r.registrar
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
	user := place{host: cfg.registrar.host}.uri(cfg.user)
	d := &dialog{
		agent: a, id: rand.Text(), target: cfg.registrar.uri(""),
		from: sipgo.FromHeader{Address: user, Params: tag()}, to: sipgo.ToHeader{Address: user},
	}
	retry, registered := firstRetry, false
	for first := true; a.ctx.Err() == nil; first = false {
		granted, denied, err := r.register(d)
		wait := granted / 2
		switch {
		case err == nil:
			retry = firstRetry
			if !registered {
				cfg.log.Info("sip: registered", "user", nameOf(user), "for", granted)
			}
		case a.ctx.Err() != nil:
			continue
		default:
			err = fmt.Errorf("sip: cannot register %s: %w", nameOf(user), err)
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
		ctx, cancel := context.WithTimeout(a.ctx, wait)
		if registered {
			a.keepOpen(ctx, d.local, d.next)
		}
		<-ctx.Done()
		cancel()
	}
	if registered {
		ctx, cancel := context.WithTimeout(context.Background(), leaveLimit)
		defer cancel()
		_, _ = d.exchange(ctx, sipgo.REGISTER, nil, d.contact(), header("Expires", "0")) // or else it lapses
	}
}

// register makes one attempt, and returns how long the binding lasts.
func (r *registration) register(d *dialog) (granted time.Duration, denied bool, err error) {
	a, cfg := r.agent, r.agent.cfg
	next, err := cfg.resolve(a.ctx, cmp.Or(cfg.proxy, cfg.registrar))
	if err != nil {
		return 0, false, err
	}
	local, err := a.localFor(next)
	if err != nil {
		return 0, false, err
	}
	d.next, d.local = next, local
	r.mu.Lock()
	r.registrar = next.Addr()
	r.mu.Unlock()
	for asked := cfg.renewal; ; {
		res, err := d.exchange(a.ctx, sipgo.REGISTER, nil, d.contact(), header("Expires", seconds(asked)), header("User-Agent", "j52"))
		if err != nil {
			return 0, false, err
		}
		least, _ := duration(res, "Min-Expires")
		switch code := res.StatusCode; {
		case res.IsSuccess():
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
			shortest = min(shortest, life) // in case a NAT has rewritten ours
		}
	}
	return shortest
}
