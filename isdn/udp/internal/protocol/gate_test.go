package protocol

import (
	"bytes"
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/j52/j52/internal/network/admit"
	"github.com/j52/j52/isdn"
)

var open = admit.Policy{Open: true}

func TestTermsReachTheListener(t *testing.T) {
	want := Terms{Channels: 6, Bearer: isdn.Multirate, Profile: 201, Span: 2, Parity: 5}
	s := newSim(t)
	s.loss = 0.3
	if _, b := s.connect(want, "k"); b.call.Terms != want {
		t.Errorf("%+v", b.call.Terms)
	}
}

func TestRefusals(t *testing.T) {
	others := admit.Policy{Allow: []netip.Prefix{netip.PrefixFrom(stranger.Addr(), 24)}}
	for _, c := range []struct {
		policy     admit.Policy
		ours, hers string
		terms      Terms
		version    byte
		want       error
	}{
		{open, "a", "", terms(2), version, NeedsKey},
		{open, "", "a", terms(2), version, HasNoKey},
		{open, "a", "b", terms(2), version, WrongKey},
		{others, "a", "a", terms(2), version, NotAllowed},
		{admit.Policy{}, "", "", terms(2), version, NotAllowed},
		{open, "", "", Terms{Channels: 33, Span: 1}, version, BadTerms},
		{open, "", "", Terms{Channels: 32, Span: 8, Parity: 1}, version, BadTerms},
		{open, "", "", terms(2), version + 1, BadVersion},
	} {
		s := newSim(t)
		s.cut = func(f *flight) bool { f.data[12] = c.version; return false }
		b, a := s.listen(c.policy, c.ours), s.dial(reporter, c.terms, c.hers)
		s.until("refusal", 300*ms, func() bool { return a.ended })
		if !errors.Is(a.err, c.want) || !errors.Is(a.err, isdn.ErrRefused) || b.session != nil {
			t.Errorf("got %v, want %v", a.err, c.want)
		}
	}
}

func TestRinging(t *testing.T) {
	s := newSim(t)
	a := s.dial(reporter, terms(2), "")
	s.run(6 * time.Second)
	b := s.listen(open, "")
	b.deaf = true
	again := s.dial(nextDoor, terms(2), "")
	s.run(6 * time.Second)
	if !errors.Is(a.err, ErrNoAnswer) || !errors.Is(again.err, NotReady) || errors.Is(again.err, isdn.ErrRefused) {
		t.Errorf("%v, then %v", a.err, again.err)
	}
	s.kill(b)
	early := s.dial(stranger, terms(2), "")
	s.run(3 * time.Second)
	s.listen(open, "")
	s.until("answering", 150*ms, func() bool { return early.session != nil })
}

func TestSecondCallerIsBusy(t *testing.T) {
	s := newSim(t)
	a, b := s.connect(terms(2), "")
	for _, from := range []netip.AddrPort{nextDoor, stranger} {
		second := s.dial(from, terms(1), "")
		s.until("refusal", 2*time.Second, func() bool { return second.ended })
		if !errors.Is(second.err, Busy) || b.frameHit > 0 {
			t.Errorf("%v; %d frames touched", second.err, b.frameHit)
		}
		s.kill(second)
	}
	// Another host does not get in during an outage either.
	s.cut = func(f *flight) bool { return f.from == reporter }
	s.run(2 * time.Second)
	second := s.dial(stranger, terms(1), "")
	s.run(3 * time.Second)
	if !errors.Is(second.err, Busy) || a.ended || b.ended {
		t.Errorf("%v; the call ended with %v and %v", second.err, a.err, b.err)
	}
}

func TestRestarts(t *testing.T) {
	for _, key := range []string{"", "k"} {
		s := newSim(t)
		a, b := s.connect(terms(2), key)
		s.run(time.Second)
		s.kill(a)
		a = s.dial(nextDoor, terms(2), key)
		took := s.until("the caller's return", time.Second, func() bool { return a.got > 0 })
		if !errors.Is(b.err, ErrDisplaced) {
			t.Error(b.err)
		}
		s.run(time.Second)
		s.kill(b)
		s.listen(open, key)
		t.Log(took, s.until("noticing the listener's restart", 350*ms, func() bool { return a.ended }))
		if !errors.Is(a.err, ErrGone) {
			t.Error(a.err)
		}
	}
}

func TestCallerMovesWithoutLoss(t *testing.T) {
	for _, key := range []string{"", "k"} {
		s := newSim(t)
		s.delay = 40 * ms
		a, b := s.connect(terms(2), key)
		s.run(30 * time.Second)
		a.addr = stranger
		s.run(2 * time.Second)
		if b.peer != stranger || b.frameHit > 0 || a.session.Silence() > 20*ms || a.frameHit > 7 {
			t.Errorf("the peer is %v; %d and %d frames touched", b.peer, b.frameHit, a.frameHit)
		}
	}
}

func TestOthersCannotTakeOverOrEndTheCall(t *testing.T) {
	s := newSim(t)
	a, b := s.connect(terms(2), "")
	s.run(time.Second)
	// It knows the call's ID and answers challenges, but lacks the secret.
	impostor := s.dial(stranger, a.call.Terms, "")
	impostor.caller.setup.id, impostor.caller.setup.secret = a.call.ID, token{}
	id := a.call.ID
	for range 100 {
		s.send(stranger, studio, packet{uint32(id), a.session.tx.position(), 0, bytes.Repeat([]byte{0xAA}, 80)}.marshal(new([packetSize]byte)))
		s.send(stranger, studio, (&message{kind: clearing, id: id, end: uint32(id)}).append(nil))
		s.send(studio, reporter, (&message{kind: gone, id: id}).append(nil))
		s.run(20 * ms)
	}
	if a.ended || b.ended || b.peer != reporter || b.frameHit > 0 || len(b.gate.places[id].moving) > maxHeld {
		t.Errorf("%v and %v; the peer is %v", a.err, b.err, b.peer)
	}
}

func TestRecordedSetupMakesNoSecondCall(t *testing.T) {
	s := newSim(t)
	var recorded []flight
	s.cut = func(f *flight) bool { recorded = append(recorded, *f); return false }
	a, b := s.connect(terms(2), "k")
	a.hangUp = true
	s.run(time.Second)
	s.cut = nil
	for _, f := range recorded {
		s.send(f.from, f.to, f.data[:f.size])
	}
	s.run(10 * ms)
	if !b.ended || b.session != nil {
		t.Error("a call is up")
	}
}
