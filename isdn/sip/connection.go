package sip

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// maxUnsent bounds the messages that wait for a far end that does not read.
	maxUnsent = 64
	// stallLimit is the time for a message to pass once it has begun, for the first
	// one on an accepted connection, and for the reply to a keep-alive.
	stallLimit = 10 * time.Second
	// idleLimit is how long a connection with no call or registration may be silent.
	idleLimit = 2 * time.Minute
)

var errConnectionLost = errors.New("lost the connection")

// A connection is SIP over one TCP or TLS stream.
type connection struct {
	far    hop
	conn   net.Conn
	unsent chan []byte // nil asks to close
	// ctx ends with the connection, and its cause says why.
	ctx     context.Context
	cancel  context.CancelCauseFunc
	dropped sync.Once

	lastMessage atomic.Pointer[time.Time] // in either direction
	lastHeard   atomic.Pointer[time.Time]
	pinged      atomic.Bool // and nothing has come since
	pongs       atomic.Bool // the far end has been seen to answer a ping
}

func newConnection(conn net.Conn, far hop) *connection {
	c := &connection{far: far, conn: conn, unsent: make(chan []byte, maxUnsent)}
	c.ctx, c.cancel = context.WithCancelCause(context.Background())
	c.touch()
	c.lastHeard.Store(new(time.Now()))
	return c
}

func (c *connection) touch() { c.lastMessage.Store(new(time.Now())) }

func (c *connection) idle() time.Duration { return time.Since(*c.lastMessage.Load()) }

// silence is the time since anything came.
func (c *connection) silence() time.Duration { return time.Since(*c.lastHeard.Load()) }

// drop closes the connection at once. Its port is free by the time that ctx ends.
func (c *connection) drop(why error) {
	c.dropped.Do(func() {
		conn := c.conn
		if secure, ok := conn.(*tls.Conn); ok {
			conn = secure.NetConn() // its own Close may wait to write
		}
		if tcp, ok := conn.(*net.TCPConn); ok {
			_ = tcp.SetLinger(0)
		}
		_ = conn.Close()
		c.cancel(fmt.Errorf("%w to %v: %w", errConnectionLost, c.far, why))
	})
}

// finish closes the connection once what is queued has gone, or after leaveLimit.
func (c *connection) finish() {
	_ = c.send(nil)
	select {
	case <-c.ctx.Done():
	case <-time.After(leaveLimit):
		c.drop(net.ErrClosed)
	}
}

// send queues a message, and never waits.
func (c *connection) send(message []byte) error {
	select {
	case c.unsent <- message:
	default:
		c.drop(errors.New("the far end does not read"))
	}
	return context.Cause(c.ctx)
}

func (c *connection) write() {
	for {
		select {
		case <-c.ctx.Done():
			return
		case message := <-c.unsent:
			_ = c.conn.SetWriteDeadline(time.Now().Add(stallLimit))
			if message == nil {
				_ = c.conn.Close()
				c.drop(net.ErrClosed)
			} else if _, err := c.conn.Write(message); err != nil {
				c.drop(err)
			}
		}
	}
}

// read hands over each message until the connection fails, and returns why it did.
func (c *connection) read(deliver func(message []byte)) error {
	r := bufio.NewReader(c.conn)
	if c.far.accepted {
		_ = c.conn.SetDeadline(time.Now().Add(stallLimit))
	}
	for lineEnds := 0; ; {
		next, err := r.Peek(1)
		if err != nil {
			return readFailure(err)
		}
		c.lastHeard.Store(new(time.Now()))
		pinged := c.pinged.Swap(false)
		if next[0] == '\r' || next[0] == '\n' {
			if next[0] == '\n' {
				lineEnds++
			}
			_, _ = r.Discard(1)
			switch {
			case pinged:
				c.pongs.Store(true)
			case lineEnds >= 2 && c.far.accepted: // only the end that connected pings
				lineEnds = 0
				_ = c.send([]byte(pong))
			}
			continue
		}
		_ = c.conn.SetReadDeadline(time.Now().Add(stallLimit))
		message, err := readMessage(r)
		if err != nil {
			return readFailure(err)
		}
		_ = c.conn.SetReadDeadline(time.Time{})
		lineEnds = 0
		c.touch()
		deliver(message)
	}
}

func readFailure(err error) error {
	switch {
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the far end closed it")
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("no whole message came in %v", stallLimit)
	}
	return err
}

// tend closes the connection when it is no longer wanted. If we opened it, it also
// holds a NAT's mapping open, and finds out when that has gone.
func (c *connection) tend(inUse func(hop) bool) {
	for pause(c.ctx, keepAlive-stallLimit) {
		if c.idle() >= idleLimit && !inUse(c.far) {
			c.finish()
			return
		}
		if !c.far.accepted {
			c.pinged.Store(true)
			_ = c.send([]byte(ping))
		}
		if pause(c.ctx, stallLimit) && c.pinged.Load() && c.pongs.Load() {
			c.drop(errors.New("it no longer answers keep-alives"))
		}
	}
}

// pause waits, and reports whether ctx has lasted.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
