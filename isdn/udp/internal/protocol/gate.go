package protocol

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/internal/network/transport"
)

const (
	// cookieTime is how often cookies change. The one before is still good.
	cookieTime = 10 * time.Second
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
	// Call is the one that any Action but Ignore concerns.
	Call Call
	// Held, for Move, is what came from the new address before it was proved.
	Held [][]byte
}

// State is what a Gate needs to know of its listener.
type State struct {
	// Ready says that a call would be answered.
	Ready bool
	// Standing tells of a call in progress.
	Standing func(ID) admit.Standing
}

// A Gate sorts all that reaches a listener's port. It keeps nothing about a
// sender that has not shown that it receives at its address and holds the key.
type Gate struct {
	policy    admit.Policy
	keys      *Keys
	cookieKey [32]byte
	version   int    // the highest
	released  uint64 // in every cookie, so that a recorded setup cannot make a second call
	reply     []byte

	room   int
	places map[ID]*place
	peers  map[netip.AddrPort]*place // for DTLS's handshake, whose records name no call
}

// A place is a call in progress.
type place struct {
	Call
	peer      netip.AddrPort
	displaced bool
	mover     netip.AddrPort
	moving    [][]byte
	// In version 2 the call proves its own addresses, and peer is only the first.
	paths  [transport.MaxPaths]netip.AddrPort
	answer []byte // to the handshake
}

// at reports whether the call has a path to an address, and to its host.
func (p *place) at(a netip.AddrPort) (port, host bool) {
	port, host = p.peer == a, p.peer.Addr() == a.Addr()
	for _, path := range p.paths {
		port, host = port || path == a, host || path.Addr() == a.Addr()
	}
	return port, host
}

func (p *place) acceptance() message {
	m := message{kind: accept, id: p.ID, handshake: p.answer}
	if p.Version == 2 {
		m.flags = flagVersion2
	}
	return m
}

// NewGate returns a Gate with room for some calls, up to a version. The cookie key
// must be random, and keys may be nil.
func NewGate(policy admit.Policy, keys *Keys, cookieKey [32]byte, calls, version int) *Gate {
	return &Gate{
		policy: policy, keys: keys, cookieKey: cookieKey, version: version,
		room: calls, places: map[ID]*place{}, peers: map[netip.AddrPort]*place{},
	}
}

// Release forgets a call in progress.
func (g *Gate) Release(id ID) {
	g.vacate(g.places[id])
	delete(g.places, id)
	g.released++
}

// Follow notes the address at which a call of version 2 now has a path, and reports
// whether that had another.
func (g *Gate) Follow(id ID, path int, to netip.AddrPort) (moved bool) {
	p := g.places[id]
	moved = p.paths[path].IsValid() || path == p.Path
	p.paths[path] = to
	if path == p.Path {
		g.vacate(p)
		p.peer = to
	}
	return moved
}

func (g *Gate) vacate(p *place) {
	if g.peers[p.peer] == p {
		delete(g.peers, p.peer)
	}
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
	p := g.places[id]
	if !inCall {
		p = g.peers[from]
	}
	switch {
	case p != nil && inCall && p.Version != versionOf(b):
		return Verdict{}
	case p != nil && from == p.peer && (inCall || IsDTLS(b) && p.Version == 1):
		return Verdict{Action: Deliver, Call: p.Call}
	case !inCall:
		if m, ok := parseMessage(b); ok && m.kind == setup {
			return g.setup(now, from, m, state)
		}
		return Verdict{}
	case !g.policy.Admits(from.Addr()):
		return Verdict{}
	case p != nil && p.Version == 2:
		return Verdict{Action: Deliver, Call: p.Call}
	case p != nil:
		p.hold(from, b)
		return g.challenge(now, from, id)
	}
	return g.say(Ignore, message{kind: gone, id: id})
}

func (p *place) hold(from netip.AddrPort, b []byte) {
	if from != p.mover {
		p.mover, p.moving = from, nil
	}
	if len(p.moving) < maxHeld && len(b) <= MaxDatagram {
		p.moving = append(p.moving, bytes.Clone(b))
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
	switch p := g.places[m.id]; {
	case p != nil && m.secret.equal(p.Secret):
		return g.follow(p, from)
	case m.flags&flagMove != 0:
		return g.say(Ignore, message{kind: gone, id: m.id})
	case p != nil:
		return g.refuse(m.id, Busy)
	}
	return g.ring(from, m, state)
}

// follow takes a setup from a caller that is already in its call.
func (g *Gate) follow(p *place, from netip.AddrPort) Verdict {
	v := g.say(Ignore, p.acceptance())
	if from == p.peer || p.Version == 2 {
		return v
	}
	v.Action, v.Call = Move, p.Call
	if from == p.mover {
		v.Held, p.moving = p.moving, nil
	}
	g.vacate(p)
	p.peer, g.peers[from] = from, p
	return v
}

// ring takes the setup of a new call.
func (g *Gate) ring(from netip.AddrPort, m message, state State) Verdict {
	full := len(g.places) >= g.room
	yielding, soon := g.inTheWay(from, full, state)
	noRoom := full || g.peers[from] != nil
	switch {
	case yielding != nil:
		yielding.displaced = true
		v := g.refuse(m.id, NotReady)
		v.Action, v.Call = Displace, yielding.Call
		return v
	case noRoom && !soon:
		return g.refuse(m.id, Busy)
	case noRoom || !state.Ready:
		return g.refuse(m.id, NotReady)
	}
	p := &place{Call: Call{ID: m.id, Terms: m.terms, Version: 1, Secret: m.secret}, peer: from}
	if m.flags&flagVersion2 != 0 && g.version == 2 {
		p.Version, p.Path, p.Several = 2, m.path(), m.flags&flagSeveral != 0
	}
	if p.Version == 2 && g.keys != nil {
		var err error
		p.answer, p.Keys, err = transport.Answer(g.keys.noise, m.prologue(), m.handshake)
		if err != nil {
			return g.refuse(m.id, WrongKey)
		}
	}
	g.places[p.ID], g.peers[from] = p, p
	v := g.say(Answer, p.acceptance())
	v.Call = p.Call
	return v
}

// inTheWay returns the call that should end for a new caller, if any, and whether
// one may soon. A caller goes on ringing through NotReady, but not through Busy.
func (g *Gate) inTheWay(from netip.AddrPort, full bool, state State) (yielding *place, soon bool) {
	var longest time.Duration
	freeing := false
	for _, p := range g.places {
		s := state.Standing(p.ID)
		samePort, sameHost := p.at(from)
		s.Closed = s.Closed || samePort // the port has a new user
		switch {
		case p.displaced:
			freeing = true
		case sameHost && s.Gone():
			return p, true
		case sameHost && s.Silence >= admit.RestartTime:
			soon = true
			if (g.keys != nil || s.Replaceable()) && s.Silence > longest {
				yielding, longest = p, s.Silence
			}
		case s.Silence >= DeadTime && s.Silence > longest:
			yielding, longest = p, s.Silence
		}
	}
	if !full || freeing {
		yielding = nil
	}
	return yielding, soon || freeing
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
	text = be.AppendUint32(be.AppendUint64(text, g.released), uint32(id))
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
