package protocol

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/network/admit"
)

const (
	// cookieTime is how often cookies change. The one before is still good.
	cookieTime = 10 * time.Second
	// displaceTime is how long a call must be silent before a new one from the
	// same host, presumably the caller restarted, may replace it.
	displaceTime = 750 * time.Millisecond
	// maxHeld bounds the datagrams kept while a new address is being checked.
	maxHeld = 128
)

// An Action is what a datagram calls for.
type Action uint8

// The actions.
const (
	// Ignore it.
	Ignore Action = iota
	// Deliver it to the call.
	Deliver
	// Gone: pass the news to Session.Gone.
	Gone
	// Answer: a call is up with the sender.
	Answer
	// Move: the caller is now at the sender's address.
	Move
	// Displace: pass the news to Session.Displace.
	Displace
)

// A Verdict is a Gate's decision on one datagram.
type Verdict struct {
	Action Action
	// Reply, if any, goes back to the sender first. It is never longer than the
	// datagram, and is valid until the next.
	Reply []byte
	// Refusal is the reason that Reply gives, if it gives one.
	Refusal Refusal
	// Call is set for Answer.
	Call Call
	// Held, for Move, is what came from the new address before it was proved.
	Held [][]byte
}

// State is what a Gate needs to know of its listener.
type State struct {
	// Ready says that a call would be answered.
	Ready bool
	// Silence is Session.Silence of the call in progress.
	Silence time.Duration
}

// A Gate sorts all that reaches a listener's port. It keeps nothing about a
// sender that has not shown that it receives at its address and holds the key.
type Gate struct {
	policy    admit.Policy
	keys      *Keys
	cookieKey [32]byte
	calls     uint64 // in every cookie, so that a recorded setup cannot make a second call
	reply     []byte

	up     bool
	call   message // the setup that began it
	peer   netip.AddrPort
	mover  netip.AddrPort
	moving [][]byte
}

// NewGate returns a Gate with no call. The cookie key must be random, and keys
// may be nil.
func NewGate(policy admit.Policy, keys *Keys, cookieKey [32]byte) *Gate {
	return &Gate{policy: policy, keys: keys, cookieKey: cookieKey}
}

// Release forgets the call in progress.
func (g *Gate) Release() {
	g.up, g.moving = false, nil
	g.calls++
}

// Receive decides on a datagram.
func (g *Gate) Receive(now time.Duration, from netip.AddrPort, b []byte, state State) Verdict {
	v := g.decide(now, from, b, state)
	if len(v.Reply) > len(b) {
		v.Reply = nil
	}
	return v
}

func (g *Gate) decide(now time.Duration, from netip.AddrPort, b []byte, state State) Verdict {
	id, inCall := callOf(b)
	ours := inCall && g.up && id == g.call.id
	switch {
	case g.up && from == g.peer && (ours || !inCall && IsDTLS(b)):
		return Verdict{Action: Deliver}
	case !inCall:
		if m, ok := parseMessage(b); ok && m.kind == setup {
			return g.setup(now, from, m, state)
		}
		return Verdict{}
	case !g.policy.Admits(from.Addr()):
		return Verdict{}
	case ours:
		g.hold(from, b)
		return g.challenge(now, from, id)
	}
	return g.say(Ignore, message{kind: gone, id: id})
}

func (g *Gate) hold(from netip.AddrPort, b []byte) {
	if from != g.mover {
		g.mover, g.moving = from, nil
	}
	if len(g.moving) < maxHeld && len(b) <= MaxDatagram {
		g.moving = append(g.moving, bytes.Clone(b))
	}
}

func (g *Gate) setup(now time.Duration, from netip.AddrPort, m message, state State) Verdict {
	if reason := g.screen(from, m); reason != 0 {
		return g.refuse(m.id, reason)
	}
	if !m.cookie.equal(g.cookie(now, from, m.id)) && !m.cookie.equal(g.cookie(now-cookieTime, from, m.id)) {
		return g.challenge(now, from, m.id)
	}
	if g.keys != nil && !m.proof.equal(g.keys.prove(m)) {
		return g.refuse(m.id, WrongKey)
	}
	accepted := message{kind: accept, id: m.id}
	switch {
	case g.up && m.id == g.call.id && m.secret.equal(g.call.secret):
		if from == g.peer {
			return g.say(Ignore, accepted)
		}
		v := g.say(Move, accepted)
		if from == g.mover {
			v.Held, g.moving = g.moving, nil
		}
		g.peer = from
		return v
	case m.flags&flagMove != 0:
		return g.say(Ignore, message{kind: gone, id: m.id})
	case g.up && state.Silence >= displaceTime && from.Addr() == g.peer.Addr():
		return g.say(Displace, message{kind: refuse, id: m.id, reason: NotReady})
	case g.up:
		return g.refuse(m.id, Busy)
	case !state.Ready:
		return g.refuse(m.id, NotReady)
	}
	g.up, g.call, g.peer = true, m, from
	v := g.say(Answer, accepted)
	v.Call = Call{m.id, m.terms}
	return v
}

// screen finds the faults of a setup that need no cookie to be told.
func (g *Gate) screen(from netip.AddrPort, m message) Refusal {
	keyed := m.flags&flagKeyed != 0
	switch {
	case !g.policy.Admits(from.Addr()):
		return NotAllowed
	case m.version != version:
		return BadVersion
	case g.keys != nil && !keyed:
		return NeedsKey
	case g.keys == nil && keyed:
		return HasNoKey
	case m.terms.Check() != nil:
		return BadTerms
	}
	return 0
}

func (g *Gate) cookie(now time.Duration, from netip.AddrPort, id ID) token {
	be := binary.BigEndian
	text := be.AppendUint64(make([]byte, 0, 80), uint64(now/cookieTime))
	text = be.AppendUint32(be.AppendUint64(text, g.calls), uint32(id))
	return sign(g.cookieKey[:], from.AppendTo(text))
}

func (g *Gate) challenge(now time.Duration, from netip.AddrPort, id ID) Verdict {
	return g.say(Ignore, message{kind: challenge, id: id, cookie: g.cookie(now, from, id)})
}

func (g *Gate) refuse(id ID, reason Refusal) Verdict {
	v := g.say(Ignore, message{kind: refuse, id: id, reason: reason})
	v.Refusal = reason
	return v
}

func (g *Gate) say(action Action, m message) Verdict {
	g.reply = m.append(g.reply[:0])
	return Verdict{Action: action, Reply: g.reply}
}
