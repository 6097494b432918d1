package protocol

import (
	"cmp"
	"errors"
	"time"
)

const (
	// RetryTime is the time between setups.
	RetryTime = 100 * time.Millisecond
	// ringTime bounds an attempt.
	ringTime = 5 * time.Second
	// busyTime is how long a caller doubts that the listener is busy: the call in
	// the way may be its own, from before a restart. It exceeds admit.RestartTime.
	busyTime = 1500 * time.Millisecond
	// challengeGap keeps a stream of challenges from drawing a stream of setups.
	challengeGap = 20 * time.Millisecond
)

// ErrNoAnswer ends an attempt that drew no reply.
var ErrNoAnswer = errors.New("no answer: nothing is listening there, or the network is not passing UDP")

// A Caller makes one call, and proves it its own again if its address changes.
// Give it only datagrams from the address that was called.
type Caller struct {
	keys  *Keys
	setup message
	send  func([]byte)

	began, busySince, quietUntil time.Duration
	refusal                      error // the latest that may yet pass
	err                          error
	answered                     bool
}

// NewCaller begins an attempt. The secret must be random, and keys may be nil.
func NewCaller(now time.Duration, call Call, secret [tokenSize]byte, keys *Keys, send func([]byte)) *Caller {
	c := &Caller{keys: keys, send: send, began: now}
	c.setup = message{kind: setup, id: call.ID, terms: call.Terms, secret: secret}
	if keys != nil {
		c.setup.flags = flagKeyed
	}
	return c
}

// Result reports whether the call has been answered, or else why it has failed.
func (c *Caller) Result() (answered bool, err error) { return c.answered, c.err }

// Retry sends the setup. Call it every RetryTime until there is a result.
func (c *Caller) Retry(now time.Duration) {
	switch {
	case c.answered || c.err != nil:
	case now-c.began >= ringTime:
		c.err = cmp.Or(c.refusal, ErrNoAnswer)
	default:
		c.sendSetup()
	}
}

// Probe returns a setup that changes nothing, and draws a challenge from any
// listener that it reaches. It is for a call that has been answered.
func (c *Caller) Probe() []byte {
	m := c.setup
	m.secret, m.cookie, m.proof = token{}, token{}, token{}
	return m.append(nil)
}

// IsChallenge reports whether a datagram is a challenge to this call.
func (c *Caller) IsChallenge(b []byte) bool {
	m, ok := parseMessage(b)
	return ok && m.kind == challenge && m.id == c.setup.id
}

func (c *Caller) sendSetup() {
	if c.keys != nil && c.setup.cookie != (token{}) {
		c.setup.proof = c.keys.prove(c.setup)
	}
	c.send(c.setup.append(nil))
}

// Receive acts on a datagram, and returns Ignore, Deliver or Gone.
func (c *Caller) Receive(now time.Duration, b []byte) Action {
	if c.err != nil {
		return Ignore
	}
	if id, ok := callOf(b); ok && id == c.setup.id {
		c.answer() // in case the acceptance was lost
		return Deliver
	}
	if IsDTLS(b) && c.answered {
		return Deliver
	}
	m, ok := parseMessage(b)
	if !ok || m.id != c.setup.id {
		return Ignore
	}
	switch m.kind {
	case challenge:
		c.setup.cookie = m.cookie
		if now >= c.quietUntil {
			c.quietUntil = now + challengeGap
			c.sendSetup()
		}
	case accept:
		c.answer()
	case refuse:
		c.refused(now, m.reason)
	case gone:
		return Gone
	}
	return Ignore
}

func (c *Caller) answer() {
	c.answered = true
	c.setup.flags |= flagMove
}

func (c *Caller) refused(now time.Duration, reason Refusal) {
	if c.answered {
		return
	}
	if !errors.Is(c.refusal, Busy) {
		c.busySince = now
	}
	c.refusal = reason
	if reason != NotReady && (reason != Busy || now-c.busySince >= busyTime) {
		c.err = reason
	}
}
