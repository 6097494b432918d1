package udp

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// A caller keeps a path on which it hears nothing, and meanwhile tries what dialling
// again would: a fresh look-up and a fresh socket. That finds a listener whose
// address has changed, and gets past a NAT whose mapping has gone stale.
const (
	probeGap = 500 * time.Millisecond
	// probesPerWay go from each socket.
	probesPerWay = 16
	// In version 2 the probes begin once a path has been down for so many gaps.
	downGaps   = 3
	lookUpTime = 2 * time.Second
)

// A target is a Path that has been checked.
type target struct {
	host string
	port uint16
	via  string
	// found is the address that the host last had, in any call.
	found *atomic.Pointer[netip.Addr]
}

// lookUp falls back on the address last found, since the name server may be beyond
// the very network that has failed.
func (t target) lookUp(ctx context.Context, network dgram.Network) (netip.Addr, error) {
	last := t.found.Load()
	if last != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, lookUpTime)
		defer cancel()
	}
	addr, err := network.Lookup(ctx, t.host)
	switch {
	case err == nil:
		t.found.Store(&addr)
	case last != nil:
		return *last, nil
	}
	return addr, err
}

// A way is a caller's socket, and the listener's address.
type way struct {
	sock   dgram.Socket
	remote netip.AddrPort
}

// A leg is the caller's side of one path. Its attempt's lock guards it.
type leg struct {
	target
	path  *path
	way   way   // zero until one is found
	trial way   // another, while the path is silent
	err   error // why the latest search for one failed
}

func (s settings) findWay(ctx context.Context, t target) (way, error) {
	addr, err := t.lookUp(ctx, s.network)
	if err != nil {
		return way{}, err
	}
	// The socket is not connected, so that it follows this machine from one
	// network to another.
	var sock dgram.Socket
	if t.via == "" {
		sock, err = s.bind(netip.AddrPortFrom(sourceFor(addr), 0))
	} else {
		sock, err = s.prepare(s.network.BindVia(t.via, addr))
	}
	return way{sock, netip.AddrPortFrom(addr, t.port)}, err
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

// keepLegs finds a way for each path, and a new one whenever that is silent. The
// function that it returns stops that, and closes the sockets.
func (a *attempt) keepLegs() (release func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var keeping sync.WaitGroup
	for _, g := range a.legs {
		keeping.Go(func() { a.keep(ctx, g) })
	}
	return func() {
		cancel()
		keeping.Wait()
		_ = a.edge.close(func() error {
			a.mu.Lock()
			defer a.mu.Unlock()
			for _, g := range a.legs {
				if g.way.sock != nil {
					_ = g.way.sock.Close()
				}
			}
			return nil
		})
	}
}

func (a *attempt) keep(ctx context.Context, g *leg) {
	for !a.open(ctx, g) {
		if !pause(ctx, probeGap) {
			return
		}
	}
	for gaps := 0; pause(ctx, probeGap); {
		gaps++
		if !a.silent(g) {
			gaps = 0
		}
		if gaps >= downGaps || gaps > 0 && (g.path.Failed() || a.line.call.Version == 1) {
			a.probe(ctx, g)
		}
	}
}

// open looks for a path's first way. The attempt fails if no path has one.
func (a *attempt) open(ctx context.Context, g *leg) bool {
	w, err := a.cfg.findWay(ctx, g.target)
	a.mu.Lock()
	defer a.mu.Unlock()
	g.err = err
	if err == nil {
		a.take(g, w)
		a.serve(g, w)
		a.retry()
		return true
	}
	a.line.describe(g)
	if !slices.ContainsFunc(a.legs, func(other *leg) bool { return other.err == nil }) {
		a.settle(false, a.legs[0].err)
	}
	return false
}

func (a *attempt) take(g *leg, w way) {
	g.way = w
	g.path.aim(w.sock, dgram.Route{Remote: w.remote})
	a.line.describe(g)
}

// silent reports whether a path of the call has stopped working.
func (a *attempt) silent(g *leg) bool {
	a.mu.Lock()
	line := a.line
	a.mu.Unlock()
	switch {
	case line == nil:
		return false
	case line.call.Version == 1:
		return line.call.Path == g.path.number && line.standing().Silence >= protocol.DeadTime
	}
	return !line.Transport().Status().Path[g.path.number].Up
}

// probe tries one fresh way.
func (a *attempt) probe(ctx context.Context, g *leg) {
	w, err := a.cfg.findWay(ctx, g.target)
	a.mu.Lock()
	g.err = err
	a.line.describe(g)
	if err != nil {
		a.mu.Unlock()
		return
	}
	g.trial = w
	old := g.way
	probe := a.caller.Probe(g.path.number)
	a.mu.Unlock()
	a.serve(g, w)
	out := a.edge.path(g.path.number).aim(w.sock, dgram.Route{Remote: w.remote})
	for range probesPerWay {
		out.send(probe)
		if !pause(ctx, probeGap) || !a.silent(g) || out.Failed() {
			break
		}
	}
	a.mu.Lock()
	g.trial = way{}
	unused := w
	if g.way == w {
		// The listener sends to the old port until the new one is proved. Closing it any
		// sooner would tell the listener that the caller has gone.
		unused = old
	}
	a.mu.Unlock()
	_ = unused.sock.Close()
}

// moveTo takes the way on trial if the datagram answers its probe. The listener
// then follows the path there, or says that it has no such call.
func (a *attempt) moveTo(g *leg, w way, b []byte) bool {
	if w != g.trial || !a.caller.IsChallenge(b) {
		return false
	}
	if t := a.line.Transport(); t != nil && t.Status().Path[g.path.number].Up {
		return false // the old way has come back meanwhile
	}
	a.take(g, w)
	return true
}

// pause waits, and reports whether ctx lasted.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
