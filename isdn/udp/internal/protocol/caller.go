package protocol

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/j52/j52/internal/network/transport"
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
	// leadTime is the silence after which the path that is setting up gives way to another.
	leadTime = 700 * time.Millisecond
)

// ErrNoAnswer ends an attempt that drew no reply.
var ErrNoAnswer = errors.New("no answer: nothing is listening there, or the network is not passing UDP")

// A Caller makes one call, and proves it its own again if its address changes.
// Give it only datagrams from the addresses that were called.
//
// It rings on every path, but goes on from a challenge by only one, the lead: a
// listener of version 1 would take a second for a change of address.
type Caller struct {
	call  Call
	keys  *Keys
	offer *transport.Offer // until it is answered
	setup message
	paths []ringing
	send  func(path int, datagram []byte)

	began, busySince, leadUntil time.Duration
	refusal                     error // the latest that may yet pass
	err                         error
	rung, answered              bool
}

// A ringing is one path's part in an attempt.
type ringing struct {
	cookie     token
	quietUntil time.Duration
	refused    bool
}

// NewCaller begins an attempt on some paths. The call's secret must be random, and
// keys may be nil.
func NewCaller(now time.Duration, call Call, paths int, keys *Keys, send func(path int, datagram []byte)) *Caller {
	c := &Caller{call: call, keys: keys, paths: make([]ringing, paths), send: send, leadUntil: now}
	c.setup = message{kind: setup, id: call.ID, terms: call.Terms, secret: call.Secret}
	if keys != nil {
		c.setup.flags = flagKeyed
	}
	if call.Version < 2 {
		return c
	}
	c.setup.flags |= flagVersion2
	if call.Adaptive {
		c.setup.flags |= flagAdaptive
	}
	if paths > 1 {
		c.setup.flags |= flagSeveral
		c.call.Several = true
	}
	if keys != nil {
		c.offer = transport.NewOffer(keys.noise, c.setup.prologue())
		c.setup.handshake = c.offer.Message()
	}
	return c
}

// Result reports whether the call has been answered, or else why it has failed.
func (c *Caller) Result() (answered bool, err error) { return c.answered, c.err }

// Call returns the call as it was answered.
func (c *Caller) Call() Call { return c.call }

// Retry sends the setups. Call it every RetryTime until there is a result.
func (c *Caller) Retry(now time.Duration) {
	if !c.rung {
		c.rung, c.began = true, now
	}
	switch {
	case c.answered || c.err != nil:
	case now-c.began >= ringTime:
		c.err = cmp.Or(c.refusal, ErrNoAnswer)
	default:
		for path := range c.paths {
			c.sendSetup(path, path == c.call.Path)
		}
	}
}

// Probe returns a setup that changes nothing, and draws a challenge from any
// listener that it reaches. It is for a call that has been answered.
func (c *Caller) Probe(path int) []byte {
	m := c.setupFor(path)
	m.secret = token{}
	return m.append(nil)
}

// IsChallenge reports whether a datagram is a challenge to this call.
func (c *Caller) IsChallenge(b []byte) bool {
	m, ok := parseMessage(b)
	return ok && m.kind == challenge && m.id == c.setup.id
}

func (c *Caller) setupFor(path int) message {
	m := c.setup
	m.flags |= uint8(path) << pathShift
	return m
}

func (c *Caller) sendSetup(path int, withCookie bool) {
	m := c.setupFor(path)
	if withCookie {
		m.cookie = c.paths[path].cookie
	}
	if c.keys != nil && m.cookie != (token{}) {
		m.proof = c.keys.prove(m)
	}
	c.send(path, m.append(nil))
}

// Receive acts on a datagram that came by a path, and returns Ignore, Deliver or Gone.
func (c *Caller) Receive(now time.Duration, path int, b []byte) Action {
	if c.err != nil {
		return Ignore
	}
	if id, ok := callOf(b); ok && id == c.setup.id {
		c.answer(path, versionOf(b), nil) // in case the acceptance was lost
		if c.answered && versionOf(b) == c.call.Version {
			return Deliver
		}
		return Ignore
	}
	if IsDTLS(b) && c.answered && c.call.Version == 1 {
		return Deliver
	}
	m, ok := parseMessage(b)
	if !ok || m.id != c.setup.id {
		return Ignore
	}
	switch {
	case m.kind == challenge:
		c.challenged(now, path, m.cookie)
	case m.kind == accept && m.flags&flagVersion2 != 0:
		c.answer(path, 2, m.handshake)
	case m.kind == accept:
		c.answer(path, 1, nil)
	case m.kind == refuse && !c.answered:
		c.refused(now, path, m.reason)
	case m.kind == gone:
		return Gone
	}
	return Ignore
}

func (c *Caller) challenged(now time.Duration, path int, cookie token) {
	r := &c.paths[path]
	r.cookie = cookie
	if !c.answered && (path == c.call.Path || now >= c.leadUntil) {
		c.call.Path, c.leadUntil = path, now+leadTime
	}
	if now >= r.quietUntil && (path == c.call.Path || c.answered && c.call.Version == 2) {
		r.quietUntil = now + challengeGap
		c.sendSetup(path, true)
	}
}

func (c *Caller) answer(path, version int, handshake []byte) {
	if c.answered || version > max(c.call.Version, 1) {
		return
	}
	if version == 2 && c.keys != nil {
		keys, err := c.offer.Accept(handshake)
		if err != nil {
			return
		}
		c.call.Keys = keys
	}
	c.answered, c.offer = true, nil
	c.call.Version, c.call.Path = version, path
	c.setup.flags |= flagMove
}

func (c *Caller) refused(now time.Duration, path int, reason Refusal) {
	if !errors.Is(c.refusal, Busy) {
		c.busySince = now
	}
	c.refusal = reason
	if reason == NotReady || reason == Busy && now-c.busySince < busyTime {
		if path == c.call.Path {
			c.leadUntil = now + leadTime
		}
		return
	}
	// Another path's address may be allowed, or this one may lead to the wrong listener.
	c.paths[path].refused = true
	if path == c.call.Path {
		c.leadUntil = now
	}
	if !slices.ContainsFunc(c.paths, func(r ringing) bool { return !r.refused }) {
		c.err = reason
	}
}
