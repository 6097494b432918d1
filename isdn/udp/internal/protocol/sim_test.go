package protocol

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/isdn"
)

const ms = time.Millisecond

// These addresses exist only within the simulation.
var (
	studio   = netip.MustParseAddrPort("192.0.2.1:5252")
	reporter = netip.MustParseAddrPort("198.51.100.1:4000")
	nextDoor = netip.MustParseAddrPort("198.51.100.1:4001")
	stranger = netip.MustParseAddrPort("203.0.113.1:4000")
)

func terms(channels int) Terms {
	return Terms{Channels: channels, Span: 3, Parity: EnoughParity(3 * channels)}
}

func pattern(pos int64, channel int) byte { return byte(pos*7 + pos>>7 + int64(channel)*29) }

type flight struct {
	at       time.Duration
	from, to netip.AddrPort
	size     int
	data     [packetSize]byte
}

// A sim is a network and its hosts on a simulated clock.
type sim struct {
	testing.TB
	*rand.Rand
	now          time.Duration
	loss         float64
	delay, noise time.Duration
	cut          func(f *flight) bool
	flights      []flight // by time of arrival
	hosts        []*host
}

func newSim(t testing.TB) *sim { return &sim{TB: t, Rand: rand.New(rand.NewPCG(1, 2)), delay: ms} }

func (s *sim) send(from, to netip.AddrPort, b []byte) {
	s.flights = append(s.flights, flight{at: s.now + s.delay, from: from, to: to, size: len(b)})
	i := len(s.flights) - 1
	f := &s.flights[i]
	copy(f.data[:], b)
	if s.cut != nil && s.cut(f) || s.loss > 0 && s.Float64() < s.loss {
		s.flights = s.flights[:i]
		return
	}
	if s.noise > 0 {
		f.at += time.Duration(s.Int64N(int64(s.noise)))
	}
	for ; i > 0 && s.flights[i-1].at > s.flights[i].at; i-- {
		s.flights[i-1], s.flights[i] = s.flights[i], s.flights[i-1]
	}
}

func (s *sim) run(d time.Duration) {
	end := s.now + d
	var f flight
	for {
		var next *host
		at := end
		for _, h := range s.hosts {
			if h.wake < at {
				next, at = h, h.wake
			}
		}
		arrived := 0
		for ; arrived < len(s.flights) && s.flights[arrived].at <= at; arrived++ {
			f = s.flights[arrived]
			s.now = max(s.now, f.at)
			for _, h := range s.hosts {
				if h.addr == f.to {
					h.receive(f.from, f.data[:f.size])
				}
			}
		}
		s.flights = slices.Delete(s.flights, 0, arrived)
		s.now = max(s.now, at)
		if next == nil {
			return
		}
		next.step()
	}
}

// until runs until done, and returns how long that took.
func (s *sim) until(what string, limit time.Duration, done func() bool) time.Duration {
	s.Helper()
	began := s.now
	for !done() {
		if s.now-began >= limit {
			s.Fatalf("%s took more than %v", what, limit)
		}
		s.run(5 * ms)
	}
	return s.now - began
}

// A host is one end. It sends the pattern and checks what it receives.
type host struct {
	*sim
	addr, peer netip.AddrPort
	ppm        float64
	wake       time.Duration
	caller     *Caller
	state      State
	gate       *Gate
	deaf       bool // a listener that is not answering
	call       Call
	session    *Session
	hangUp     bool
	err        error // how the latest call or attempt ended
	ended      bool

	began             time.Duration
	sent, got         int64
	lastHit, frameHit int64 // of 24 ms frames with a lost octet
	tx                []byte
}

func (s *sim) listen(policy admit.Policy, key string) *host {
	h := &host{sim: s, addr: studio, wake: s.now}
	h.state.Standing = h.standing
	h.gate = NewGate(policy, s.keys(key), [32]byte{byte(s.Uint32())}, 1, 2)
	s.hosts = append(s.hosts, h)
	return h
}

func (s *sim) dial(from netip.AddrPort, t Terms, key string) *host {
	h := &host{sim: s, addr: from, peer: studio, wake: s.now}
	// The timestamps wrap within seconds.
	h.call = Call{ID: NewID(-s.Uint32N(1 << 15)), Terms: t, Version: 1}
	h.call.Secret = token{byte(s.Uint32()), 1}
	h.caller = NewCaller(s.now, h.call, 1, s.keys(key), func(_ int, b []byte) { h.out(b) })
	s.hosts = append(s.hosts, h)
	return h
}

func (s *sim) keys(key string) *Keys {
	if key == "" {
		return nil
	}
	k, err := NewKeys(bytes.Repeat([]byte(key), MinKey))
	if err != nil {
		s.Fatal(err)
	}
	return k
}

// connect returns the two ends of a call that is up.
func (s *sim) connect(t Terms, key string) (caller, listener *host) {
	s.Helper()
	listener, caller = s.listen(admit.Policy{Open: true}, key), s.dial(reporter, t, key)
	s.until("set-up", 4*time.Second, func() bool { return caller.session != nil && listener.session != nil })
	return caller, listener
}

func (s *sim) kill(h *host) {
	s.hosts = slices.DeleteFunc(s.hosts, func(o *host) bool { return o == h })
}

func (h *host) clock() time.Duration { return h.now + time.Duration(float64(h.now)*h.ppm/1e6) }

func (h *host) out(b []byte) { h.send(h.addr, h.peer, b) }

func (h *host) start() {
	h.session = NewSession(h.clock(), h.call, h.gate != nil, Depth{}, h.out)
	h.began, h.sent, h.got, h.lastHit = h.now, 0, 0, -1
	h.tx = make([]byte, isdn.MaxBlock*h.call.Channels)
}

func (h *host) finish(err error) {
	h.session, h.err, h.ended = nil, err, true
	if h.gate != nil {
		h.gate.Release(h.call.ID)
	}
}

// standing has the host of a caller that was killed report its port closed.
func (h *host) standing(ID) admit.Standing {
	running := slices.ContainsFunc(h.hosts, func(o *host) bool { return o.addr == h.peer })
	return admit.Standing{Silence: h.session.Silence(), Closed: !running}
}

func (h *host) receive(from netip.AddrPort, b []byte) {
	var v Verdict
	if h.gate != nil {
		h.state.Ready = !h.deaf
		if v = h.gate.Receive(h.clock(), from, b, h.state); v.Reply != nil {
			h.send(h.addr, from, v.Reply)
		}
	} else if !h.ended {
		v.Action = h.caller.Receive(h.clock(), 0, b)
		if answered, _ := h.caller.Result(); answered && h.session == nil {
			h.start()
		}
	}
	switch v.Action {
	case Answer:
		h.call, h.peer = v.Call, from
		h.start()
	case Deliver:
		h.session.Receive(h.clock(), b)
	case Move:
		h.peer = from
		for _, held := range v.Held {
			h.session.Receive(h.clock(), held)
		}
	case Displace:
		h.session.Displace()
	case Gone:
		if h.session != nil {
			h.session.Gone()
		}
	}
}

func (h *host) step() {
	h.wake = h.now + PacketTime
	switch {
	case h.session != nil && h.hangUp:
		if done, err := h.session.Clear(h.clock()); done {
			h.finish(err)
		}
	case h.session != nil:
		h.tick()
	case h.caller != nil && !h.ended && (h.now >= h.began+RetryTime || h.began == 0):
		h.began = h.now
		h.caller.Retry(h.clock())
		if _, err := h.caller.Result(); err != nil {
			h.finish(err)
		}
	}
	if h.session != nil {
		h.wake = h.now + h.session.Next() - h.clock() + 20*time.Microsecond
	}
}

func (h *host) tick() {
	block, due, err := h.session.Tick(h.clock())
	if err != nil {
		h.finish(err)
		return
	}
	for i := 0; i < len(block.Octets); h.got++ {
		for c := range h.call.Channels {
			if len(block.Lost) > 0 && block.Lost[i] {
				if frame := h.got / 192; frame != h.lastHit {
					h.lastHit = frame
					h.frameHit++
				}
			} else if block.Octets[i] != pattern(h.got, c) {
				h.Fatalf("at %v, position %d of channel %d is wrong", h.now, h.got, c)
			}
			i++
		}
	}
	h.write(due)
}

func (h *host) write(count int) {
	tx := h.tx[:0]
	for range count {
		for c := range h.call.Channels {
			tx = append(tx, pattern(h.sent, c))
		}
		h.sent++
	}
	if err := h.session.Write(0, tx); err != nil {
		h.Fatal(err)
	}
}

// delayFrom returns the time from far's Write of an octet to h's Tick that
// delivers it, as of h's latest tick. A packet's first octet is written at its time.
func (h *host) delayFrom(far *host) time.Duration {
	sent := far.session.pacer.Next() - time.Duration(far.sent-h.got)*isdn.OctetTime
	return far.clock() - sent - (h.clock() - h.session.lastTick)
}
