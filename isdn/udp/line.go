package udp

import (
	"context"
	"fmt"
	"math"
	"net"
	"sync"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp/internal/protocol"
)

var errClosed = fmt.Errorf("the UDP line has been closed: %w", net.ErrClosed)

// A Line is a call: the isdn.Line that Connect returns. With a key, its Write
// allocates, inside DTLS.
type Line struct {
	call     protocol.Call
	info     isdn.Info
	answerer bool
	depth    protocol.Depth
	patience time.Duration // the longest silence
	path     *path
	tunnel   *tunnel // nil without a key
	release  func()
	closed   bool

	mu      sync.Mutex
	session *protocol.Session // nil until start
}

// newLine prepares a call that has been answered. Without a key it starts at once,
// so that the first packets have somewhere to go.
func newLine(cfg settings, call protocol.Call, p *path, peer string, answerer bool) (*Line, error) {
	l := &Line{
		call: call, answerer: answerer, path: p,
		depth: protocol.Depth{Min: cfg.MinBuffer, Max: cfg.MaxBuffer},
		info: isdn.Info{
			Channels: call.Channels, Bearer: call.Bearer, Peer: peer,
			Sends: true, Receives: true, RealTime: true, Encrypted: cfg.keys != nil,
		},
	}
	switch {
	case !answerer:
		l.patience = math.MaxInt64
	case cfg.KeepSending:
		l.patience = admit.LongestDeaf
	default:
		l.patience = protocol.DeadTime
	}
	if cfg.keys == nil {
		l.start(p.send)
		return l, nil
	}
	var err error
	l.tunnel, err = newTunnel(p, call.ID, cfg.keys, answerer)
	return l, err
}

func (l *Line) start(send func([]byte)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.session = protocol.NewSession(l.path.edge.now(), l.call, l.answerer, l.depth, send)
	l.session.Persist(l.patience)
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

// arrive takes a datagram of this call from the network.
func (l *Line) arrive(at time.Duration, b []byte) {
	if l.tunnel != nil {
		l.tunnel.arrive(at, b)
	} else {
		l.receive(at, b)
	}
}

func (l *Line) receive(at time.Duration, b []byte) {
	l.with(func(s *protocol.Session) { s.Receive(at, b) })
}

// with calls f with the session locked, if it has started.
func (l *Line) with(f func(*protocol.Session)) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.session != nil {
		f(l.session)
	}
}

func (l *Line) standing() (s admit.Standing) {
	l.with(func(session *protocol.Session) { s.Silence = session.Silence() })
	s.Closed = l.path.Closed(s.Silence)
	return s
}

// wait sleeps until the session's next step. Only the reading goroutine changes
// when that is.
func (l *Line) wait() { time.Sleep(l.session.Next() - l.path.edge.now()) }

// Profile returns the octet that the caller gave as Config.Profile.
func (l *Line) Profile() uint8 { return l.call.Profile }

// Transport is for this module's commands. It is nil on a call of version 1.
func (l *Line) Transport() transport.Control { return nil }

// Info implements isdn.Line. The peer is its address when the call began.
func (l *Line) Info() isdn.Info { return l.info }

// Read implements isdn.Line. It ticks every 10 ms.
func (l *Line) Read() (isdn.Block, int, error) {
	if l.closed || l.path.edge.closed.Load() {
		return isdn.Block{}, 0, errClosed
	}
	l.wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.session.Silence() >= protocol.DeadTime && l.path.Broken() {
		l.session.GiveUp()
	}
	return l.session.Tick(l.path.edge.now())
}

// Write implements isdn.Line.
func (l *Line) Write(tx []byte) error {
	if l.closed {
		return errClosed
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.session.Write(tx)
}

// Want does nothing: all channels are up for the whole call.
func (l *Line) Want(int) {}

// Status implements isdn.Line.
func (l *Line) Status() (status isdn.Status) {
	l.with(func(s *protocol.Session) { status = s.Status() })
	if l.path.Failed() {
		status.Alarm = "this end cannot send: its network is down or overloaded"
	}
	return status
}

// Close implements isdn.Line. It waits for the far end to play all that was
// written, and returns an error if the far end had gone silent.
func (l *Line) Close() (err error) {
	if l.closed {
		return nil
	}
	for done := l.path.edge.closed.Load(); !done; {
		l.with(func(s *protocol.Session) { done, err = s.Clear(l.path.edge.now()) })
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
