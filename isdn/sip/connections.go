package sip

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"
)

// The bounds on accepted connections are these, and for each caller that a port
// takes, as many more as a line has channels.
const spareConnections, sparePerAddress = 64, 8

// maxPorts bounds the local ports that are remembered.
const maxPorts = 64

// connections is an endpoint's TCP and TLS: at most one connection for each hop.
type connections struct {
	cfg      *config
	user     connectionUser
	deliver  func(from hop, message []byte)
	listener net.Listener // nil if we only connect
	running  sync.WaitGroup
	dialling sync.Map // for each hop being connected to, a channel that is closed afterwards

	mu     sync.Mutex
	open   map[hop]*connection
	closed bool
	// ports has the local port last used for each hop. Using it again keeps our Contact
	// true. Otherwise, once a proxy had restarted, neither end of a call could tell the
	// other of its new one.
	ports map[hop]uint16
}

// A connectionUser decides which connections are worth having.
type connectionUser interface {
	// welcomes says whether an address may connect.
	welcomes(netip.Addr) bool
	// uses says whether a call or a registration goes by a hop.
	uses(hop) bool
	// turnedAway is told of a connection that was closed for what it is or sent.
	turnedAway(from hop, why error)
}

// find returns the connection for a hop, or nil.
func (cs *connections) find(h hop) *connection {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if c := cs.open[h.connection()]; c != nil && c.ctx.Err() == nil {
		return c
	}
	return nil
}

// connect opens a connection to a hop, unless there is one.
func (cs *connections) connect(ctx context.Context, local netip.Addr, to hop) (*connection, error) {
	for {
		mine := make(chan struct{})
		theirs, busy := cs.dialling.LoadOrStore(to, mine)
		if !busy {
			defer close(mine)
			defer cs.dialling.Delete(to)
			return cs.dial(ctx, local, to)
		}
		select { // every channel of a line misses its connection at the same moment
		case <-theirs.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (cs *connections) dial(ctx context.Context, local netip.Addr, to hop) (*connection, error) {
	if c := cs.find(to); c != nil {
		return c, nil
	}
	cs.mu.Lock()
	port := cmp.Or(cs.ports[to], uint16(cs.cfg.local.port))
	cs.mu.Unlock()
	conn, err := cs.cfg.tcp().dialTCP(ctx, netip.AddrPortFrom(local, port), to.AddrPort)
	if err != nil {
		if ctx.Err() != nil || os.IsTimeout(err) { // a NAT may be holding that port for the old connection
			cs.rememberPort(to, 0)
		}
		var op *net.OpError
		if errors.As(err, &op) {
			err = op.Err // without the addresses again
		}
		return nil, fmt.Errorf("cannot connect to %v over %s: %w", to, to.transport, err)
	}
	cs.rememberPort(to, addressOf(conn.LocalAddr()).Port())
	if to.transport == overTLS {
		secure := tls.Client(conn, cs.cfg.certificates.client(to.name))
		if err := secure.HandshakeContext(ctx); err != nil {
			_ = conn.Close()
			return nil, handshakeFailure(to, err)
		}
		conn = secure
	}
	return cs.adopt(conn, to)
}

func (cs *connections) rememberPort(to hop, port uint16) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.ports == nil || len(cs.ports) >= maxPorts {
		cs.ports = map[hop]uint16{}
	}
	cs.ports[to] = port
}

// adopt starts to serve a connection.
func (cs *connections) adopt(conn net.Conn, far hop) (*connection, error) {
	c := newConnection(conn, far)
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.closed {
		c.drop(net.ErrClosed)
		return nil, net.ErrClosed
	}
	if old := cs.open[far]; old != nil { // its far end has used the port again
		old.drop(net.ErrClosed)
	}
	cs.open[far] = c
	cs.running.Go(c.write)
	cs.running.Go(func() { c.tend(cs.user.uses) })
	cs.running.Go(func() { cs.serve(c) })
	return c, nil
}

func (cs *connections) serve(c *connection) {
	heard := false
	err := c.read(func(message []byte) {
		heard = true
		cs.deliver(c.far, message)
	})
	if c.far.accepted && c.ctx.Err() == nil && (!heard || errors.Is(err, errTooLong)) {
		cs.user.turnedAway(c.far, err)
	}
	c.drop(err)
	cs.mu.Lock()
	defer cs.mu.Unlock()
	if cs.open[c.far] == c {
		delete(cs.open, c.far)
	}
}

// accept takes connections until the listener is closed. A stranger's is closed
// before anything is read from it.
func (cs *connections) accept() {
	for {
		conn, err := cs.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // such as too many open files
			time.Sleep(100 * time.Millisecond)
			continue
		}
		far := hop{AddrPort: addressOf(conn.RemoteAddr()), transport: cs.cfg.transport, accepted: true}
		switch {
		case !cs.user.welcomes(far.Addr()):
			cs.user.turnedAway(far, errors.New("its address is not allowed"))
			_ = conn.Close()
		case !cs.makeRoom(far.Addr()):
			cs.user.turnedAway(far, errors.New("there are too many connections"))
			_ = conn.Close()
		case far.transport == overTLS:
			_, _ = cs.adopt(tls.Server(conn, cs.cfg.certificates.server()), far)
		default:
			_, _ = cs.adopt(conn, far)
		}
	}
}

// makeRoom reports whether there is room for a connection from an address. At a
// bound it closes the idlest that has no call, so idlers cannot lock a caller out.
func (cs *connections) makeRoom(from netip.Addr) bool {
	var all, same []*connection
	for _, c := range cs.list() {
		if c.far.accepted {
			all = append(all, c)
		}
		if c.far.accepted && c.far.Addr() == from {
			same = append(same, c)
		}
	}
	var crowd []*connection
	switch needed := cs.cfg.calls * maxChannels; {
	case len(same) >= needed+sparePerAddress:
		crowd = same
	case len(all) >= needed+spareConnections:
		crowd = all
	default:
		return true
	}
	var idlest *connection
	for _, c := range crowd {
		if (idlest == nil || c.idle() > idlest.idle()) && !cs.user.uses(c.far) {
			idlest = c
		}
	}
	if idlest != nil {
		idlest.drop(errors.New("its place was needed"))
	}
	return idlest != nil
}

func (cs *connections) list() (live []*connection) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	for _, c := range cs.open {
		if c.ctx.Err() == nil {
			live = append(live, c)
		}
	}
	return live
}

func (cs *connections) close() {
	if cs.listener != nil {
		_ = cs.listener.Close()
	}
	cs.mu.Lock()
	cs.closed = true
	cs.mu.Unlock()
	for _, c := range cs.list() {
		cs.running.Go(c.finish)
	}
	cs.running.Wait()
}
