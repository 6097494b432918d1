package udp

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// Dial returns a port that calls cfg.Address. It only checks cfg: each Connect
// looks the host up, opens a socket for each path and rings for up to five seconds.
func Dial(cfg Config) (isdn.Port, error) {
	s, err := cfg.check()
	if err != nil {
		return nil, err
	}
	return s.dial()
}

func (s settings) dial() (isdn.Port, error) {
	switch {
	case len(s.Paths) >= transport.MaxPaths:
		return nil, fmt.Errorf("a call has at most %d paths, not %d", transport.MaxPaths, 1+len(s.Paths))
	case len(s.Paths) > 0 && s.Version == 1:
		return nil, errors.New("version 1 of the protocol has only one path")
	}
	d := &dialer{cfg: s, lifetime: newLifetime()}
	for _, p := range append([]Path{{s.Address, s.Via}}, s.Paths...) {
		host, port, err := splitAddress(p.Address)
		if err != nil {
			return nil, err
		}
		if addr, _ := netip.ParseAddr(host); host == "" || addr.Unmap().IsUnspecified() || port == 0 {
			return nil, fmt.Errorf("cannot call %q: give the far end's host and port, such as 192.0.2.1:5252", p.Address)
		}
		d.targets = append(d.targets, target{host, port, p.Via, new(atomic.Pointer[netip.Addr])})
	}
	var err error
	d.terms, err = s.terms()
	if err != nil {
		return nil, err
	}
	return d, nil
}

type dialer struct {
	cfg     settings
	terms   protocol.Terms
	targets []target
	lifetime
}

func (d *dialer) Close() error {
	d.end(errClosed)
	return nil
}

func (d *dialer) Connect(ctx context.Context) (isdn.Line, error) {
	ctx, cancel := d.bound(ctx)
	defer cancel()
	line, err := d.connect(ctx)
	if err != nil {
		return nil, fmt.Errorf("calling %s: %w%s", d.cfg.Address, err, d.cfg.keyHint(err))
	}
	return line, nil
}

func (d *dialer) connect(ctx context.Context) (*Line, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	a := newAttempt(d.cfg, d.terms, d.targets)
	release := a.keepLegs()
	line, err := a.ring(ctx)
	if err != nil {
		release()
		return nil, err
	}
	line.release = release
	if line.call.Version == 1 && len(d.targets) > 1 {
		d.cfg.Log.Warn("the far end speaks version 1 of the protocol, so only one path is used")
	}
	return line, line.secure(ctx)
}

// An attempt is the calling side of one call, from the first setup to the end.
type attempt struct {
	cfg   settings
	edge  *edge
	paths paths
	news  chan struct{}

	mu     sync.Mutex
	legs   []*leg
	caller *protocol.Caller
	line   *Line
	err    error
}

func newAttempt(cfg settings, terms protocol.Terms, targets []target) *attempt {
	a := &attempt{cfg: cfg, edge: newEdge(cfg.Impair), news: make(chan struct{})}
	for i, t := range targets {
		a.paths[i] = a.edge.path(i)
		a.legs = append(a.legs, &leg{target: t, path: a.paths[i]})
	}
	var random [20]byte
	rand.Read(random[:])
	call := protocol.Call{
		ID: protocol.NewID(binary.BigEndian.Uint32(random[16:])), Terms: terms, Version: cfg.Version, Secret: [16]byte(random[:]),
	}
	a.caller = protocol.NewCaller(a.edge.now(), call, len(targets), cfg.keys, func(path int, b []byte) { a.paths[path].send(b) })
	return a
}

func (a *attempt) ring(ctx context.Context) (*Line, error) {
	retry := time.NewTicker(protocol.RetryTime)
	defer retry.Stop()
	for {
		select {
		case <-a.news:
			if errors.Is(a.err, protocol.ErrNoAnswer) && a.paths.all((*path).Failed) {
				return nil, errors.New("this end cannot send there: its network is down, or has no route")
			}
			return a.line, a.err
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-retry.C:
		}
		a.mu.Lock()
		a.retry()
		a.mu.Unlock()
	}
}

// retry rings again, once there is a way to. Until then a look-up may take its time.
func (a *attempt) retry() {
	if a.paths.all(func(*path) bool { return true }) {
		a.caller.Retry(a.edge.now())
		a.settle(a.caller.Result())
	}
}

// settle acts on the result, once.
func (a *attempt) settle(answered bool, err error) {
	if a.line != nil || a.err != nil || !answered && err == nil {
		return
	}
	a.err = err
	if answered {
		a.line, a.err = a.newLine()
	}
	close(a.news)
}

func (a *attempt) newLine() (*Line, error) {
	call := a.caller.Call()
	lead, used := a.legs[call.Path], a.paths
	if call.Version == 1 {
		used = paths{}
		used[call.Path] = lead.path
	}
	line, err := newLine(a.cfg, call, used, lead.way.remote.String(), nil)
	for _, g := range a.legs {
		line.describe(g)
	}
	return line, err
}

// serve takes what the listener sends by one way, until its socket is closed.
func (a *attempt) serve(g *leg, w way) {
	pathOf := func([]byte) int { return g.path.number }
	a.edge.serve(w.sock, pathOf, func(from dgram.Route, now time.Duration, b []byte) {
		if from.Remote.Port() == w.remote.Port() && from.Remote.Addr().WithZone("") == w.remote.Addr().WithZone("") {
			a.receive(g, w, now, b)
		}
	})
}

func (a *attempt) receive(g *leg, w way, now time.Duration, b []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if w != g.way && !a.moveTo(g, w, b) {
		return
	}
	action := a.caller.Receive(now, g.path.number, b)
	a.settle(a.caller.Result())
	switch {
	case a.line == nil:
	case action == protocol.Deliver:
		a.line.arrive(now, dgram.Route{}, b)
	case action == protocol.Gone:
		a.line.gone(g.path.number)
	}
}
