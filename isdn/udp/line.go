package udp

import (
	"context"
	"crypto/rand"
	"fmt"
	"math"
	"net"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

var errClosed = fmt.Errorf("the UDP line has been closed: %w", net.ErrClosed)

// A session is one end of a call, in either version of the protocol.
type session interface {
	Tick(now time.Duration) (isdn.Block, int, error)
	Write(now time.Duration, tx []byte) error
	Clear(now time.Duration) (done bool, err error)
	Next() time.Duration
	Silence() time.Duration
	Status() isdn.Status
	Persist(limit time.Duration)
	GiveUp()
	Gone()
	Displace()
}

// A Line is a call: the isdn.Line that Connect returns. With a key and version 1 of
// the protocol, its Write allocates, inside DTLS.
type Line struct {
	call     protocol.Call
	info     isdn.Info
	depth    protocol.Depth
	patience time.Duration // the longest silence
	edge     *edge
	sock     dgram.Socket // the listener's, or nil at the caller
	tunnel   *tunnel      // for version 1 with a key
	release  func()
	closed   bool

	mu      sync.Mutex
	session session // nil until start; otherwise first or second
	first   *protocol.Session
	second  *protocol.Session2
	paths   paths
	routes  [transport.MaxPaths]dgram.Route // at the listener
	waysOut [transport.MaxPaths]wayOut      // at the caller
}

// newLine prepares a call that has been answered. Unless it needs DTLS it starts at
// once, so that the first packets have somewhere to go.
func newLine(cfg settings, call protocol.Call, ps paths, peer string, listener dgram.Socket) (*Line, error) {
	lead := ps[call.Path]
	l := &Line{
		call: call, sock: listener, paths: ps, edge: lead.edge,
		depth: protocol.Depth{Min: cfg.MinBuffer, Max: cfg.MaxBuffer},
		info: isdn.Info{
			Channels: call.Channels, Bearer: call.Bearer, Peer: peer,
			Sends: true, Receives: true, RealTime: true, Encrypted: cfg.keys != nil,
		},
	}
	switch {
	case !l.answerer():
		l.patience = math.MaxInt64
	case cfg.KeepSending:
		l.patience = admit.LongestDeaf
	default:
		l.patience = protocol.DeadTime
	}
	var err error
	switch {
	case call.Version == 2:
		var salt [16]byte
		rand.Read(salt[:])
		l.second = protocol.NewSession2(l.edge.now(), call, l.answerer(), l.depth, salt, l.send)
		l.session = l.second
		l.session.Persist(l.patience)
	case cfg.keys == nil:
		l.start(lead.send)
	default:
		l.tunnel, err = newTunnel(lead, call.ID, cfg.keys, l.answerer())
	}
	return l, err
}

func (l *Line) answerer() bool { return l.sock != nil }

// start begins a call of version 1.
func (l *Line) start(send func([]byte)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.first = protocol.NewSession(l.edge.now(), l.call, l.answerer(), l.depth, send)
	l.session = l.first
	l.session.Persist(l.patience)
}

// send is the transport's. The line is locked.
func (l *Line) send(number int, to dgram.Route, b []byte) {
	switch {
	case l.answerer() && to != l.routes[number]:
		l.edge.reply(l.sock, to, b, b)
	case l.paths[number] != nil:
		l.paths[number].send(b)
	}
}

// follow sends a listener's path along a route from now on. The line is locked.
func (l *Line) follow(number int, to dgram.Route) {
	if l.paths[number] == nil {
		l.paths[number] = l.edge.path(number)
	}
	l.paths[number].aim(l.sock, to)
	l.routes[number] = to
}

// secure shakes hands if there is a key, and closes the line if that fails.
func (l *Line) secure(ctx context.Context) error {
	if l.tunnel == nil {
		return nil
	}
	if err := l.tunnel.handshake(ctx); err != nil {
		l.shut()
		return err
	}
	l.start(l.tunnel.send)
	go l.tunnel.serve(l.receive)
	return nil
}

// arrive takes a datagram of this call from the network. At a listener, it reports
// whether that has proved a path to be at the address that it came from.
func (l *Line) arrive(at time.Duration, from dgram.Route, b []byte) (moved bool) {
	switch {
	case l.tunnel != nil:
		l.tunnel.arrive(at, b)
		return false
	case l.call.Version == 1:
		l.receive(at, b)
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.second.Receive(at, from, b)
	number := protocol.PathOf(b)
	route := l.second.Link().Route(number)
	moved = l.answerer() && route != l.routes[number]
	if moved {
		l.follow(number, route)
	}
	return moved
}

func (l *Line) receive(at time.Duration, b []byte) {
	l.with(func(session) { l.first.Receive(at, b) })
}

// gone takes a listener's word, by one path, that it has no such call. A path that
// has never carried the call may lead to another listener, so its word must not
// turn a short outage into a lost call.
func (l *Line) gone(path int) {
	l.with(func(s session) {
		doubtful := l.second != nil && path != l.call.Path && !l.second.Link().Heard(path)
		l.waysOut[path].astray = doubtful
		if !doubtful || s.Silence() >= protocol.DeadTime {
			s.Gone()
		}
	})
}

// with calls f with the session locked, if it has started.
func (l *Line) with(f func(session)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.session != nil {
		f(l.session)
	}
}

func (l *Line) standing() (s admit.Standing) {
	l.with(func(session session) {
		s.Silence = session.Silence()
		s.Closed = l.paths.all(func(p *path) bool { return p.Closed(s.Silence) })
	})
	return s
}

// wait sleeps until the session's next step. Only the reading goroutine changes
// when that is.
func (l *Line) wait() { time.Sleep(l.session.Next() - l.edge.now()) }

// Profile returns the octet that the caller gave as Config.Profile.
func (l *Line) Profile() uint8 { return l.call.Profile }

// Info implements isdn.Line. The peer is its address when the call began.
func (l *Line) Info() isdn.Info { return l.info }

// Read implements isdn.Line. It ticks at least every 10 ms.
func (l *Line) Read() (isdn.Block, int, error) {
	if l.closed || l.edge.closed.Load() {
		return isdn.Block{}, 0, errClosed
	}
	l.wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.hopeless() {
		l.session.GiveUp()
	}
	return l.session.Tick(l.edge.now())
}

// hopeless reports whether a silent call is known not to arrive. The line is locked.
func (l *Line) hopeless() bool {
	if l.session.Silence() < protocol.DeadTime+l.depth.Min {
		return false
	}
	if l.second != nil && l.second.Link().Whole() {
		// A network that is down at this end may come back, and the file is worth the wait.
		return l.paths.all(func(p *path) bool { return p.Closed(protocol.DeadTime) })
	}
	return l.paths.all((*path).Broken)
}

// Write implements isdn.Line.
func (l *Line) Write(tx []byte) error {
	if l.closed {
		return errClosed
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.session.Write(l.edge.now(), tx)
}

// Want does nothing: all channels are up for the whole call.
func (l *Line) Want(int) {}

// Status implements isdn.Line.
func (l *Line) Status() (status isdn.Status) {
	l.with(func(s session) {
		status = s.Status()
		if l.paths.all((*path).Failed) {
			status.Alarm = "this end cannot send: its network is down or overloaded"
		}
	})
	return status
}

// Close implements isdn.Line. It waits for the far end to have all that was
// written, and returns an error if the far end had gone silent.
func (l *Line) Close() (err error) {
	if l.closed {
		return nil
	}
	for done := l.edge.closed.Load(); !done; {
		l.with(func(s session) { done, err = s.Clear(l.edge.now()) })
		if !done {
			l.wait()
		}
	}
	l.shut()
	return err
}

func (l *Line) shut() {
	l.closed = true
	if l.tunnel != nil {
		_ = l.tunnel.conn.Close() // it closes only a queue
	}
	l.release()
}
