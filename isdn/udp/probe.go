package udp

import (
	"context"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// A caller that hears nothing keeps its call, and meanwhile tries what dialling
// again would: a fresh look-up and a fresh socket. That finds a listener whose
// address has changed, and gets past a NAT whose mapping has gone stale.
const (
	probeGap = 500 * time.Millisecond
	// probesPerWay go from each socket.
	probesPerWay = 16
)

// watch probes whenever the line has been silent for protocol.DeadTime. The
// function that it returns stops that, and closes the call's socket.
func (a *attempt) watch(line *Line) (release func()) {
	ctx, cancel := context.WithCancel(context.Background())
	silent := func() bool { return line.standing().Silence >= protocol.DeadTime }
	var watching sync.WaitGroup
	watching.Go(func() {
		for pause(ctx, probeGap) {
			if silent() {
				a.probe(ctx, silent)
			}
		}
	})
	return func() {
		cancel()
		watching.Wait()
		a.path.edge.close(a.way.sock)
	}
}

// probe tries one fresh way.
func (a *attempt) probe(ctx context.Context, silent func() bool) {
	w, err := a.cfg.findWay(ctx)
	if err != nil {
		return
	}
	a.mu.Lock()
	a.trial = w
	probe := a.caller.Probe()
	a.mu.Unlock()
	a.serve(w)
	out := a.path.edge.path(w.sock, dgram.Route{Remote: w.remote})
	for range probesPerWay {
		out.send(probe)
		if !pause(ctx, probeGap) || !silent() {
			break
		}
	}
	a.mu.Lock()
	a.trial = way{}
	taken := a.way == w
	a.mu.Unlock()
	if !taken {
		_ = w.sock.Close()
	}
}

// moveTo takes the way on trial if the datagram answers its probe. The listener
// then follows the call there, or says that it has no such call.
func (a *attempt) moveTo(w way, b []byte) bool {
	if w != a.trial || !a.caller.IsChallenge(b) {
		return false
	}
	old := a.way
	a.way = w
	a.path.Aim(w.sock, dgram.Route{Remote: w.remote})
	_ = old.sock.Close()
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
