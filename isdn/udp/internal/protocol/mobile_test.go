package protocol

import (
	"testing"
	"time"

	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/isdn"
)

// leastDelay is that of a clean path of 20 ms, once it has settled.
const leastDelay = 24 * ms

func one(f netem.Faults) [][2]netem.Faults { return [][2]netem.Faults{wide(f)} }

func during(from, until time.Duration) netem.Window {
	return netem.Window{From: from * time.Second, Until: until * time.Second}
}

func TestCleanCallIsLean(t *testing.T) {
	t.Parallel()
	for keyed, limit := range map[bool]float64{false: 165, true: 180} {
		o := measure(t, scene{paths: one(netem.Faults{Delay: ms / 10}), keyed: keyed}, 10*time.Second)
		if o.damaged > 0 || o.kbit > limit || o.dgram > 101 || o.most > 5*ms {
			t.Errorf("keyed %v: %v", keyed, o)
		}
	}
}

func TestOutagesAreRepaired(t *testing.T) {
	t.Parallel()
	const seeds = 8
	var damaged float64
	for seed := range uint64(seeds) {
		o := measure(t, scene{paths: one(netem.Faults{Outage: 60 * ms, OutageShare: 0.02}), seed: 100 + seed}, 100*time.Second)
		t.Log(o)
		damaged += o.damaged / seeds
		if o.most > leastDelay+210*ms || o.kbit > 175 {
			t.Error(o)
		}
	}
	if damaged > 0.25 {
		t.Errorf("%.2f %% damaged", damaged)
	}
}

// Asking would take a round trip more than the buffer has.
func TestOutageAlmostAsLongAsTheBufferCostsNothing(t *testing.T) {
	t.Parallel()
	cut := netem.Window{From: 3 * time.Second, Until: 3*time.Second + 170*ms}
	if o := measure(t, scene{paths: one(netem.Faults{Cut: cut})}, 5*time.Second); o.damaged > 0 {
		t.Error(o)
	}
}

func TestRandomLossGetsParityOnlyWhereResendingIsTooSlow(t *testing.T) {
	t.Parallel()
	for delay, parity := range map[time.Duration]bool{ms / 10: false, 20 * ms: false, 50 * ms: true, 150 * ms: true} {
		tr := begin(t, scene{paths: one(netem.Faults{Loss: 0.01, Delay: delay}), seed: 7})
		tr.dec.pauses = true
		tr.run(60 * time.Second)
		if o, s := tr.outcome(), tr.enc.Paths(tr.now); o.damaged > 0.05 || (s.Parity > 100) != parity {
			t.Errorf("%v each way: %v, %+v", delay, o, s)
		}
	}
}

func TestParityStopsOnALongPathThatLosesNothing(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: one(netem.Faults{Delay: 150 * ms})})
	tr.run(90 * time.Second)
	before := tr.enc.Paths(tr.now).Parity
	tr.run(5 * time.Second)
	if after := tr.enc.Paths(tr.now).Parity; before == 0 || after != before {
		t.Errorf("%d parity packets, and then %d", before, after)
	}
}

func TestFixedParityRepairsWithNoWayBack(t *testing.T) {
	t.Parallel()
	for _, channels := range []int{1, 2, 32} {
		path := [2]netem.Faults{{Delay: 20 * ms, Loss: 0.05}, {Loss: 1}}
		tr := begin(t, scene{paths: [][2]netem.Faults{path}, terms: Terms{Channels: channels, Span: 3, Parity: 5}})
		tr.enc.bits, tr.enc.nextBits = 5, 5
		tr.run(4 * time.Second)
		if s := tr.dec.Status(); s.PacketsLost > 0 || s.PacketsRecovered < 10 || s.Buffer > 40*ms {
			t.Errorf("%d channels: %+v", channels, s)
		}
	}
}

func TestTraces(t *testing.T) {
	t.Parallel()
	verizon, att := traced(t, "Verizon-LTE-short", 0), traced(t, "ATT-LTE-driving", 0)
	// No protocol could lose less than 1.67 % and 5.55 % on one of them at 250 ms.
	for _, c := range []struct {
		paths   [][2]netem.Faults
		damaged float64
		extra   time.Duration
	}{
		{[][2]netem.Faults{verizon}, 1.9, 210 * ms},
		{[][2]netem.Faults{att}, 5.7, 210 * ms},
		{[][2]netem.Faults{verizon, att}, 0.1, 130 * ms},
	} {
		o := measure(t, scene{paths: c.paths}, 135*time.Second)
		t.Log(o)
		if o.damaged > c.damaged || o.mean > leastDelay+c.extra || len(c.paths) > 1 && o.most > leastDelay+c.extra {
			t.Errorf("%d paths: %v", len(c.paths), o)
		}
	}
}

func TestCuttingEitherOfTwoPathsCostsNothing(t *testing.T) {
	t.Parallel()
	paths := [][2]netem.Faults{wide(netem.Faults{Cut: during(3, 20)}), wide(netem.Faults{Delay: 45 * ms, Cut: during(22, 60)})}
	tr := begin(t, scene{paths: paths})
	tr.run(5 * time.Second)
	before := tr.enc.Paths(tr.now)
	tr.run(10 * time.Second)
	s := tr.enc.Paths(tr.now)
	if s.Path[0].Up || s.Path[0].Fault == "" || !s.Path[1].Up || s.Path[1].RoundTrip.Round(ms) != 90*ms || s.Path[0].RoundTrip.Round(ms) != 40*ms || tr.enc.Status().Alarm != "" {
		t.Errorf("%+v", s)
	}
	if dead, live := s.Path[0].Sent-before.Path[0].Sent, s.Path[1].Sent-before.Path[1].Sent; dead == 0 || dead > live/10 {
		t.Errorf("the dead path was sent %d octets, and the other %d", dead, live)
	}
	tr.run(15 * time.Second)
	if s := tr.dec.Paths(tr.now); tr.dec.damaged > 0 || tr.enc.damaged > 0 || !s.Path[0].Up || s.Path[1].Up {
		t.Errorf("%v; %+v", tr.outcome(), s)
	}
}

func TestSettledBufferStillCoversTheSlowerPath(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: [][2]netem.Faults{wide(netem.Faults{Cut: during(40, 50)}), wide(netem.Faults{Delay: 60 * ms})}})
	tr.dec.pauses = true
	tr.run(39 * time.Second)
	depth := tr.dec.Status().Buffer
	tr.run(15 * time.Second)
	if depth > 50*ms || tr.dec.damaged > 0 {
		t.Errorf("%v deep; %v", depth, tr.outcome())
	}
}

func TestOneLossKeepsARoundTripInHand(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: one(netem.Faults{})})
	tr.dec.pauses = true
	loseOne := func() {
		tr.spy = func(h *hop) bool {
			if h.to == tr.dec {
				tr.spy = nil
			}
			return h.to == tr.dec
		}
	}
	tr.run(time.Second)
	loseOne()
	tr.run(3 * time.Minute)
	loseOne()
	tr.run(time.Second)
	if depth := tr.dec.Status().Buffer; tr.dec.damaged > 0 || depth > 130*ms || tr.dec.Status().PacketsRecovered != 2 {
		t.Errorf("%v deep; %v", depth, tr.outcome())
	}
}

func TestLossThatNarrowingDoesNotCureIsLeftAlone(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: one(netem.Faults{Loss: 0.35}), terms: Terms{Channels: 2, Span: 1}})
	var narrow time.Duration
	for tr.now < 50*time.Second {
		tr.run(100 * ms)
		if tr.enc.bits < 16 {
			narrow += 100 * ms
		}
	}
	if narrow > 10*time.Second {
		t.Errorf("narrowed for %v", narrow)
	}
}

func TestNarrowPathStepsDownAndBackUp(t *testing.T) {
	t.Parallel()
	for _, queue := range []time.Duration{time.Second, 20 * ms} {
		tr := begin(t, scene{paths: one(netem.Faults{Rate: 100000, Queue: queue, RateDuring: during(10, 40)}), keyed: true})
		tr.run(20 * time.Second)
		damaged := tr.dec.damaged
		tr.run(20 * time.Second)
		room := tr.enc.Paths(tr.now).Room
		if room < 48000 || room > 80000 || queue == time.Second && tr.dec.damaged > damaged+ms {
			t.Errorf("room for %d; %v damaged, of which %v at first", room, tr.dec.damaged, damaged)
		}
		tr.until("the way back", 7*time.Second, func() bool { return tr.enc.bits == 16 })
		tr.run(50*time.Second - tr.now)
		if o := tr.outcome(); o.damaged > 3 || queue == time.Second && o.damaged > 1.5 {
			t.Errorf("a queue of %v: %v", queue, o)
		}
	}
}

func TestNarrowPathIsNotSpentOnWhatIsTooLate(t *testing.T) {
	t.Parallel()
	o := measure(t, scene{paths: one(netem.Faults{Rate: 100000, Queue: 2 * time.Second}), keepsRate: true}, 20*time.Second)
	if o.most > 600*ms || o.damaged > 45 {
		t.Error(o)
	}
}

func TestOnlyCongestionIsTakenForCongestion(t *testing.T) {
	t.Parallel()
	for name, paths := range map[string][][2]netem.Faults{
		"jitter":       one(netem.Faults{Jitter: 150 * ms}),
		"loss":         one(netem.Faults{Loss: 0.1}),
		"outages":      one(netem.Faults{Outage: 400 * ms, OutageShare: 0.1, Rate: 400000}),
		"a wider path": {wide(netem.Faults{Rate: 100000}), wide(netem.Faults{})},
	} {
		tr := begin(t, scene{paths: paths, seed: 3})
		for tr.now < 30*time.Second {
			tr.run(50 * ms)
			if room := tr.enc.Paths(tr.now).Room; room != 0 {
				t.Fatalf("%s: room for %d at %v", name, room, tr.now)
			}
		}
	}
}

func TestDelayComesBackAfterAStall(t *testing.T) {
	t.Parallel()
	stall := netem.Window{From: 5 * time.Second, Until: 5*time.Second + 120*ms}
	for pauses, limit := range map[bool]time.Duration{true: 25 * time.Second, false: 130 * time.Second} {
		tr := begin(t, scene{paths: one(netem.Faults{Delay: ms, Cut: stall})})
		tr.dec.pauses = pauses
		tr.run(6 * time.Second)
		damaged, depth := tr.dec.damaged, tr.dec.Status().Buffer
		took := tr.until("the way back", limit, func() bool { return tr.dec.Status().Buffer < 8*ms })
		if depth < 120*ms || tr.dec.lost > 0 || tr.dec.damaged > damaged || took < 10*time.Second {
			t.Errorf("%v deep for %v; %v", depth, took, tr.outcome())
		}
	}
}

func TestSlowerRouteIsFollowed(t *testing.T) {
	t.Parallel()
	for _, more := range []time.Duration{150 * ms, 300 * ms, 700 * ms} {
		tr := begin(t, scene{paths: one(netem.Faults{Delay: ms})})
		tr.run(3 * time.Second)
		tr.spy = func(h *hop) bool {
			h.at += more
			return false
		}
		tr.run(10 * time.Second)
		if tr.dec.lost > 0 || tr.dec.damaged > more+600*ms {
			t.Errorf("%v more: %v damaged, %d lost", more, tr.dec.damaged, tr.dec.lost)
		}
	}
}

func TestStallThatClearsSlowlyIsOneGap(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: one(netem.Faults{})})
	tr.run(3 * time.Second)
	// What is sent in a second comes at twice its pace, from half a second on.
	tr.spy = func(h *hop) bool {
		if h.to == tr.dec {
			h.at += max(4*time.Second-tr.now, 0) / 2
		}
		return false
	}
	tr.run(3 * time.Second)
	if tr.dec.lost > 0 || tr.dec.gaps != 1 {
		t.Errorf("%d gaps, %v", tr.dec.gaps, tr.outcome())
	}
}

func TestDeepBufferRidesOutALongOutage(t *testing.T) {
	t.Parallel()
	tr := begin(t, scene{paths: one(netem.Faults{Cut: during(12, 21), Rate: 1000000}), depth: Depth{Min: 10 * time.Second}})
	tr.run(11 * time.Second)
	damaged := tr.dec.damaged // the wait for the first
	tr.run(25 * time.Second)
	if tr.dec.ended || tr.dec.damaged > damaged || tr.dec.lost > 0 || tr.enc.lost > 0 || tr.enc.Paths(tr.now).Room != 0 {
		t.Errorf("%v, %v", tr.dec.err, tr.outcome())
	}
	tr.enc.hangUp = true
	tr.until("clearing", 200*ms, func() bool { return tr.enc.ended })
	tr.until("playing the rest", 11*time.Second, func() bool { return tr.dec.ended })
	if tr.enc.err != nil || tr.dec.got != tr.enc.sent {
		t.Errorf("%d of %d came: %v, %v", tr.dec.got, tr.enc.sent, tr.enc.err, tr.dec.err)
	}
}

func TestWholeCallLosesNothing(t *testing.T) {
	t.Parallel()
	for name, f := range map[string]netem.Faults{
		"a minute's outage": {Cut: during(3, 63)},
		"outages":           {Outage: time.Second, OutageShare: 0.3, Loss: 0.05},
		"too narrow":        {Rate: 60000, Queue: 300 * ms},
	} {
		tr := begin(t, scene{paths: one(f), keepsRate: true})
		tr.enc.Whole()
		tr.until("sending", 3*time.Minute, func() bool { return tr.dec.got > 20*8000 || tr.dec.ended })
		if tr.dec.ended || tr.dec.lost > 0 || tr.enc.lost > 0 || tr.enc.Unconfirmed() > wholeWindow+PacketTime {
			t.Errorf("%s: %v; %d and %d lost, %v unconfirmed", name, tr.dec.err, tr.dec.lost, tr.enc.lost, tr.enc.Unconfirmed())
		}
	}
}

// A process that is stopped finds its datagrams waiting, with their times of arrival,
// and then makes up what it has not sent.
func TestWholeCallSurvivesAStoppedProcess(t *testing.T) {
	t.Parallel()
	for _, depth := range []Depth{{}, {Min: 5 * time.Second}} {
		for _, stop := range []time.Duration{3 * time.Second, 20 * time.Second} {
			for _, sender := range []bool{false, true} {
				tr := begin(t, scene{paths: one(netem.Faults{}), depth: depth})
				tr.enc.Whole()
				p := tr.dec
				if sender {
					p = tr.enc
				}
				for range 3 {
					tr.run(2 * time.Second)
					p.stop(stop)
				}
				want := tr.enc.sent + 5*isdn.OctetRate
				tr.run(13 * time.Second)
				if tr.dec.got < want || tr.dec.lost > 0 || tr.enc.lost > 0 {
					t.Errorf("%+v, stopped for %v, the sender %v: %d of %d came, %d lost", depth, stop, sender, tr.dec.got, want, tr.dec.lost)
				}
			}
		}
	}
}

func (p *party) stop(d time.Duration) {
	var waiting []hop
	p.spy = func(h *hop) bool {
		if h.to == p {
			waiting = append(waiting, *h)
		}
		return h.to == p
	}
	p.ended = true
	p.run(d)
	p.spy, p.ended = nil, false
	p.step()
	for _, h := range waiting {
		p.Receive(min(h.at, p.now), dgram.Route{Remote: h.address}, h.data)
	}
}
