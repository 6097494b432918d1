package protocol

import (
	"errors"
	"flag"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/j52/j52/isdn"
)

var soak = flag.Duration("soak", 0, "simulated time for the tests of loss and drift")

// simulated returns how long a long test should run.
func simulated(usual time.Duration) time.Duration {
	if *soak > 0 {
		return *soak
	}
	if testing.Short() {
		return usual / 100
	}
	return usual
}

func TestOnePercentLossIsRepaired(t *testing.T) {
	for _, channels := range []int{1, 2, 6} {
		s := newSim(t)
		s.loss = 0.01
		a, b := s.connect(terms(channels), "")
		s.run(simulated(20 * time.Minute))
		hit, frames, status := a.frameHit+b.frameHit, (a.got+b.got)/192, b.session.Status()
		share := 100 * float64(hit) / float64(frames)
		t.Logf("%dB with %d parity packets: %d of %d frames touched, %.4f %%", channels, a.call.Parity, hit, frames, share)
		repaired := float64(status.PacketsRecovered) / float64(status.Packets)
		if share > 0.02 || repaired < 0.004 || repaired > 0.016 || status.Buffer > 25*ms {
			t.Errorf("%dB: %.4f %% touched; %+v", channels, share, status)
		}
	}
}

func TestWhatIsBeyondRepairIsMarkedLost(t *testing.T) {
	for _, tt := range []Terms{terms(2), {Channels: 2, Span: 1}, {Channels: 32, Span: 7, Parity: 32}} {
		s := newSim(t)
		a, b := s.connect(tt, "")
		s.loss, s.noise = 0.25, 20*ms
		s.run(3 * time.Second)
		if status := b.session.Status(); b.frameHit == 0 || status.PacketsLost == 0 || a.sent-b.got > 1200 {
			t.Errorf("%+v: %d behind; %+v", tt, a.sent-b.got, status)
		}
	}
}

func TestDelayHoldsUnderDrift(t *testing.T) {
	s := newSim(t)
	a, b := s.connect(terms(1), "")
	a.ppm, s.noise = 200, 300*time.Microsecond
	s.run(5 * time.Second)
	lo, hi := time.Hour, time.Duration(0)
	for range simulated(time.Hour) / time.Second {
		s.run(time.Second)
		for _, d := range []time.Duration{b.delayFrom(a), a.delayFrom(b)} {
			lo, hi = min(lo, d), max(hi, d)
		}
	}
	t.Logf("delay %v to %v, of which the network's is 1 ms", lo, hi)
	if a.frameHit+b.frameHit > 0 || lo < 24*ms || hi-lo > 2*ms {
		t.Errorf("%d frames touched; delay %v to %v", a.frameHit+b.frameHit, lo, hi)
	}
	if trip := a.session.Status().RoundTrip; trip < 1750*time.Microsecond || trip > 3*ms {
		t.Errorf("round trip %v", trip)
	}
}

// Positions pass 2^31 after three days and 2^32, which is no multiple of a packet,
// after six.
func TestPositionsPassTheirWrap(t *testing.T) {
	for _, near := range []int64{1 << 31, 1 << 32} {
		call := Call{ID: NewID(0x12345678), Terms: terms(2)}
		r := newReceiver(call, uint32(call.ID), Depth{})
		first := near/240 - 50
		r.delivered = first * 240
		r.buffer.Start(uint32(call.ID) + uint32(r.delivered))
		var now time.Duration
		count := 0
		tx := sender{call: call, ssrc: uint32(call.ID), code: newCode(call.Terms), group: newGroup(call.Terms)}
		tx.group.number = first
		tx.send = func(b []byte) {
			if p, _ := parsePacket(b); count%4 != 1 && !r.receive(now, p) {
				t.Fatalf("packet %d near %d was rejected", count, near)
			}
			count++
		}
		for range 300 {
			now += PacketTime
			tx.write(make([]byte, 2*PacketOctets))
			r.take(now)
		}
		if stats := r.buffer.Stats(); r.delivered < near+10000 || stats.Lost > 0 || stats.Repaired == 0 {
			t.Errorf("near %d: %+v", near, stats)
		}
	}
}

func TestClearingDeliversEverything(t *testing.T) {
	for seed := range 60 {
		s := newSim(t)
		for range seed {
			s.Uint64()
		}
		from, to := s.connect([]Terms{terms(2), {Channels: 1, Span: 1}}[seed%2], "")
		if seed%3 == 0 {
			from, to = to, from
		}
		s.run(time.Duration(100+seed) * ms)
		from.write(seed % 80)
		s.loss, from.hangUp = 0.3, true
		s.until("clearing", 2*time.Second, func() bool { return from.ended && to.ended })
		if from.err != nil || !errors.Is(to.err, io.EOF) || to.got != from.sent || to.frameHit > 0 {
			t.Errorf("seed %d: %v and %v; %d of %d octet times, %d frames touched", seed, from.err, to.err, to.got, from.sent, to.frameHit)
		}
	}
}

func TestClearingAtOnceAndTogether(t *testing.T) {
	for _, both := range []bool{false, true} {
		s := newSim(t)
		a, b := s.connect(terms(2), "")
		a.hangUp, b.hangUp = true, both
		s.until("clearing", 100*ms, func() bool { return a.ended && b.ended })
		if a.err != nil || both != (b.err == nil) {
			t.Errorf("%v and %v", a.err, b.err)
		}
	}
}

func TestOutages(t *testing.T) {
	s := newSim(t)
	a, b := s.connect(terms(2), "")
	s.run(time.Second)
	s.cut = func(f *flight) bool { return f.to == studio }
	s.run(6 * time.Second)
	if near, far := a.session.Status().Alarm, b.session.Status().Alarm; !strings.Contains(near, "outgoing") || !strings.Contains(far, "nothing is arriving") {
		t.Errorf("alarms %q and %q", near, far)
	}
	s.cut = nil
	s.run(100 * ms)
	hit := b.frameHit
	s.run(time.Second)
	if alarms := a.session.Status().Alarm + b.session.Status().Alarm; alarms != "" || b.frameHit != hit || b.delayFrom(a) > 26*ms {
		t.Errorf("afterward: %q, %d frames touched, delay %v", alarms, b.frameHit-hit, b.delayFrom(a))
	}

	s.loss = 1
	s.run(time.Second)
	a.hangUp = true
	s.until("clearing", 1600*ms, func() bool { return a.ended })
	s.until("giving up", 6*time.Second, func() bool { return b.ended })
	if !errors.Is(a.err, ErrUnconfirmed) || !errors.Is(b.err, ErrDead) {
		t.Errorf("%v and %v", a.err, b.err)
	}
}

func TestStallsEndAtTheTargetDelay(t *testing.T) {
	for stall, lossless := range map[time.Duration]bool{60 * ms: true, 800 * ms: true, 5 * time.Second: false} {
		s := newSim(t)
		a, b := s.connect(terms(2), "")
		s.run(3 * time.Second)
		a.wake += stall
		s.run(stall + 1500*ms)
		if (b.frameHit == 0) != lossless || a.session.Status().Underruns != 1 {
			t.Errorf("a stall of %v touched %d frames; %+v", stall, b.frameHit, a.session.Status())
		}
		for range 10 {
			if there, back := b.delayFrom(a), a.delayFrom(b); max(there, back) > 27*ms {
				t.Errorf("after a stall of %v, the delays are %v and %v", stall, there, back)
			}
			s.run(time.Second)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	for _, channels := range []int{1, 2, 6, isdn.MaxChannels} {
		s := newSim(t)
		s.connect(terms(channels), "")
		s.run(time.Second)
		// The simulation makes one of its own.
		if n := testing.AllocsPerRun(10, func() { s.run(2 * time.Second) }); n > 1 {
			t.Errorf("%dB: %v allocations", channels, n)
		}
	}
}
