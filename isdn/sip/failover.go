package sip

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"
)

// failoverLimit is the wait for any response from a hop when there is another to
// try: three tries of the request over UDP.
const failoverLimit = 2 * time.Second

// An unavailable is a failure that another of a domain's servers may not share: a
// time-out, a transport error or 503 (RFC 3263 4.3).
type unavailable struct{ error }

func (u unavailable) Unwrap() error { return u.error }

// favourites remembers which hop last served each place. It goes first next time, so
// that a dead server costs its wait only once, and calls go where the registration is.
type favourites struct {
	mu   sync.Mutex
	hops map[place]hop
}

func (f *favourites) note(p place, h hop) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.hops == nil {
		f.hops = map[place]hop{}
	}
	f.hops[p] = h
}

func (f *favourites) promote(p place, hops []hop) []hop {
	f.mu.Lock()
	defer f.mu.Unlock()
	if i := slices.Index(hops, f.hops[p]); i > 0 {
		return slices.Concat(hops[i:i+1], hops[:i], hops[i+1:])
	}
	return hops
}

// An attempt sends a request to a hop, and waits so long for a first response.
type attempt func(next hop, patience time.Duration) error

// tryEach goes through a place's hops until one is available. If none is, it
// returns the error of the best.
func (c *config) tryEach(ctx context.Context, p place, hops []hop, try attempt) error {
	hops = c.favourites.promote(p, hops)
	hops = slices.Clone(hops[:min(len(hops), maxTargets)])
	listed := len(hops)
	var best error
	for i := 0; i < len(hops); i++ {
		patience := replyLimit
		if i < listed-1 {
			patience = failoverLimit
		}
		err := try(hops[i], patience)
		switch {
		case ctx.Err() != nil:
			return err
		case !errors.As(err, new(unavailable)):
			c.favourites.note(p, hops[i])
			return err
		case errors.Is(err, errNoResponse) && patience == failoverLimit && len(hops) == listed:
			hops = append(hops, hops[i]) // it may only be slow, so it gets the full wait in the end
		}
		if best == nil {
			best = err
		}
		if i < len(hops)-1 {
			c.log.Warn("sip: trying the next server", "error", err, "next", hops[i+1].AddrPort, "transport", hops[i+1].transport)
		}
	}
	return best
}
