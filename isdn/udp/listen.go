package udp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

// logGap is the least time between two notes of a kind that strangers can cause.
const logGap = 5 * time.Second

// ErrExposed is wrapped by Listen when asked to listen beyond loopback with none
// of Config's Key, Allow and Open.
var ErrExposed = admit.ErrExposed

// A Listener is an isdn.Port that answers calls, up to Config.Calls at once.
type Listener struct {
	cfg  settings
	sock dgram.Socket
	edge *edge
	lifetime
	refusals, moves throttle

	mu    sync.Mutex
	gate  *protocol.Gate
	lines map[protocol.ID]*Line
	lobby admit.Lobby[*Line]
	state protocol.State
}

// Listen opens the port at cfg.Address. An empty host means every interface.
func Listen(cfg Config) (*Listener, error) {
	s, err := cfg.check()
	if err != nil {
		return nil, err
	}
	return s.listen()
}

func (s settings) listen() (_ *Listener, err error) {
	if s.Via != "" || len(s.Paths) > 0 {
		return nil, errors.New("only a caller chooses paths and ways out: a listener answers on those by which it is called")
	}
	var local netip.Addr
	if s.host != "" {
		local, err = s.network.Lookup(context.Background(), s.host)
		if err != nil {
			return nil, err
		}
	}
	policy, err := s.policy(local)
	if err != nil {
		return nil, err
	}
	sock, err := s.bind(netip.AddrPortFrom(local, s.port))
	if err != nil {
		return nil, err
	}
	var cookieKey [32]byte
	rand.Read(cookieKey[:])
	l := &Listener{cfg: s, sock: sock, edge: newEdge(s.Impair), lifetime: newLifetime(), lines: map[protocol.ID]*Line{}}
	l.gate = protocol.NewGate(policy, s.keys, cookieKey, s.Calls, s.Version)
	l.state.Standing = func(id protocol.ID) admit.Standing { return l.lines[id].standing() }
	l.edge.serve(sock, protocol.PathOf, l.receive)
	return l, nil
}

// policy returns who may call, or why it is unsafe to listen at local.
func (s settings) policy(local netip.Addr) (admit.Policy, error) {
	p := admit.Policy{Keyed: s.keys != nil, Allow: s.Allow, Open: s.Open}
	err := p.CheckListen(local)
	if errors.Is(err, ErrExposed) {
		err = fmt.Errorf("%w; give a key or an allow-list, or declare it open", err)
	}
	return p, err
}

// Addr returns the address listened on, with the port that was chosen for port 0.
func (l *Listener) Addr() netip.AddrPort { return l.sock.Addr() }

// Close releases the port. Close its Lines first, or their calls are cut off uncleared.
func (l *Listener) Close() error {
	l.end(errClosed)
	return l.edge.close(l.sock.Close)
}

// Connect waits for a caller that may be answered. At other times callers ring
// unanswered or, when there is no room, are told that this end is busy. Several
// Connects may wait at once.
func (l *Listener) Connect(ctx context.Context) (isdn.Line, error) {
	ctx, cancel := l.bound(ctx)
	defer cancel()
	for ctx.Err() == nil {
		line, ok := l.lobby.Await(ctx, &l.mu)
		if !ok {
			break
		}
		err := line.secure(ctx)
		if err == nil {
			return line, nil
		}
		if ctx.Err() == nil {
			l.cfg.Log.Warn("a call failed as it began", "caller", line.info.Peer, "error", err)
		}
	}
	return nil, context.Cause(ctx)
}

func (l *Listener) receive(from dgram.Route, now time.Duration, b []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.state.Ready = l.lobby.Ready()
	v := l.gate.Receive(now, from.Remote, b, l.state)
	if v.Reply != nil {
		l.edge.reply(l.sock, from, b, v.Reply)
	}
	if v.Refusal != 0 && v.Refusal != protocol.NotReady {
		l.warn(&l.refusals, now, "turned a caller away", from.Remote, v.Refusal.Why()+l.cfg.keyHint(v.Refusal))
	}
	line := l.lines[v.Call.ID]
	switch v.Action {
	case protocol.Deliver:
		if line.arrive(now, from, b) {
			l.follow(v.Call.ID, protocol.PathOf(b), from, now)
		}
	case protocol.Answer:
		l.answer(from, v.Call)
	case protocol.Move:
		line.paths[0].Aim(l.sock, from)
		for _, held := range v.Held {
			line.arrive(now, from, held)
		}
		l.warn(&l.moves, now, "followed the caller", from.Remote, "its address changed")
	case protocol.Displace:
		line.with(session.Displace)
	}
}

// follow notes that a path of a version 2 call is at a new address.
func (l *Listener) follow(id protocol.ID, path int, to dgram.Route, now time.Duration) {
	if l.gate.Follow(id, path, to.Remote) {
		l.warn(&l.moves, now, "followed the caller", to.Remote, "its address changed")
	}
}

func (l *Listener) answer(from dgram.Route, call protocol.Call) {
	var ps paths
	ps[call.Path] = l.edge.path(call.Path).aim(l.sock, from)
	line, err := newLine(l.cfg, call, ps, from.Remote.String(), l.sock)
	if err != nil {
		l.gate.Release(call.ID)
		l.warn(&l.refusals, l.edge.now(), "turned a caller away", from.Remote, err.Error())
		return
	}
	if call.Version == 2 {
		line.routes[call.Path] = from
		line.second.Link().Open(l.edge.now(), call.Path, from)
	}
	line.release = func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.lines, call.ID)
		l.gate.Release(call.ID)
	}
	l.lines[call.ID] = line
	l.lobby.Hand(line)
}

// A throttle keeps a flood of events from flooding the log.
type throttle struct {
	quietUntil time.Duration
	writing    atomic.Bool
}

// warn logs from a goroutine of its own, since a log may block and audio may not.
func (l *Listener) warn(t *throttle, now time.Duration, what string, caller netip.AddrPort, why string) {
	if now < t.quietUntil || t.writing.Swap(true) {
		return
	}
	t.quietUntil = now + logGap
	go func() {
		defer t.writing.Store(false)
		l.cfg.Log.Warn(what, "caller", caller.String(), "reason", why)
	}()
}
