package udp

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// Dial returns a port that calls cfg.Address. It only checks cfg: each Connect
// looks the host up, opens a socket and rings for up to five seconds.
func Dial(cfg Config) (isdn.Port, error) {
	s, err := cfg.check()
	if err != nil {
		return nil, err
	}
	return s.dial()
}

func (s settings) dial() (isdn.Port, error) {
	if addr, _ := netip.ParseAddr(s.host); s.host == "" || addr.Unmap().IsUnspecified() || s.port == 0 {
		return nil, fmt.Errorf("cannot call %q: give the far end's host and port, such as 192.0.2.1:5252", s.Address)
	}
	terms, err := s.terms()
	if err != nil {
		return nil, err
	}
	return &dialer{cfg: s, terms: terms, lifetime: newLifetime()}, nil
}

type dialer struct {
	cfg   settings
	terms protocol.Terms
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
	w, err := d.cfg.findWay(ctx)
	if err != nil {
		return nil, err
	}
	a := newAttempt(d.cfg, d.terms, w)
	a.serve(w)
	line, err := a.ring(ctx)
	if err != nil {
		a.path.edge.close(w.sock)
		return nil, err
	}
	line.release = a.watch(line)
	return line, line.secure(ctx)
}

// A way is a caller's socket, and the listener's address.
type way struct {
	sock   dgram.Socket
	remote netip.AddrPort
}

func (s settings) findWay(ctx context.Context) (way, error) {
	addr, err := s.network.Lookup(ctx, s.host)
	if err != nil {
		return way{}, err
	}
	// The socket is not connected, so that it follows this machine from one
	// network to another.
	sock, err := s.bind(netip.AddrPortFrom(sourceFor(addr), 0))
	return way{sock, netip.AddrPortFrom(addr, s.port)}, err
}

// sourceFor returns the address to call from. A call to loopback opens no port
// to the network.
func sourceFor(remote netip.Addr) netip.Addr {
	switch {
	case remote.Is4() && remote.IsLoopback():
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case remote.Is4():
		return netip.IPv4Unspecified()
	case remote.IsLoopback():
		return netip.IPv6Loopback()
	}
	return netip.IPv6Unspecified()
}

// An attempt is the calling side of one call, from the first setup to the end.
type attempt struct {
	cfg  settings
	call protocol.Call
	path *path
	news chan struct{}

	mu     sync.Mutex
	way    way
	trial  way // another, while the call is silent
	caller *protocol.Caller
	line   *Line
	err    error
}

func newAttempt(cfg settings, terms protocol.Terms, w way) *attempt {
	var random [20]byte
	rand.Read(random[:])
	a := &attempt{
		cfg: cfg, way: w, path: newEdge(cfg.Impair).path(w.sock, dgram.Route{Remote: w.remote}), news: make(chan struct{}),
		call: protocol.Call{ID: protocol.NewID(binary.BigEndian.Uint32(random[16:])), Terms: terms},
	}
	a.caller = protocol.NewCaller(a.path.edge.now(), a.call, [16]byte(random[:]), cfg.keys, a.path.send)
	return a
}

func (a *attempt) ring(ctx context.Context) (*Line, error) {
	retry := time.NewTicker(protocol.RetryTime)
	defer retry.Stop()
	for {
		a.mu.Lock()
		a.caller.Retry(a.path.edge.now())
		a.settle()
		a.mu.Unlock()
		select {
		case <-a.news:
			if errors.Is(a.err, protocol.ErrNoAnswer) && a.path.Failed() {
				return nil, errors.New("this end cannot send there: its network is down, or has no route")
			}
			return a.line, a.err
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-retry.C:
		}
	}
}

// settle acts on the caller's result, once.
func (a *attempt) settle() {
	answered, err := a.caller.Result()
	if a.line != nil || a.err != nil || !answered && err == nil {
		return
	}
	a.err = err
	if answered {
		a.line, a.err = newLine(a.cfg, a.call, a.path, a.way.remote.String(), false)
	}
	close(a.news)
}

// serve takes what the listener sends by one way, until its socket is closed.
func (a *attempt) serve(w way) {
	a.path.edge.serve(w.sock, func(from dgram.Route, now time.Duration, b []byte) {
		if from.Remote.Port() == w.remote.Port() && from.Remote.Addr().WithZone("") == w.remote.Addr().WithZone("") {
			a.receive(w, now, b)
		}
	})
}

func (a *attempt) receive(w way, now time.Duration, b []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if w != a.way && !a.moveTo(w, b) {
		return
	}
	action := a.caller.Receive(now, b)
	a.settle()
	switch {
	case a.line == nil:
	case action == protocol.Deliver:
		a.line.arrive(now, b)
	case action == protocol.Gone:
		a.line.with((*protocol.Session).Gone)
	}
}
