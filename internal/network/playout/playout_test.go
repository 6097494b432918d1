package playout

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/j52/j52/isdn"
)

const (
	ms   = time.Millisecond
	drop = time.Duration(-1)
)

func pattern(p int64, channel int) byte { return byte(p*7 + p>>8 + int64(channel)*31) }

type flight struct {
	at      time.Duration
	p       int64
	channel int
}

// A bed sends a known pattern through a path into a Buffer, and checks that each
// octet comes out in its place or is marked lost.
type bed struct {
	*testing.T
	*Buffer
	packet   int64
	first    uint32
	ppm      float64
	path     func(sent time.Duration) time.Duration
	copies   int
	now      time.Duration
	sent     int64
	got      int64
	flights  []flight
	scratch  []byte
	pauses   int
	lo, hi   time.Duration // of the delay, since forget
	lastSeen time.Duration
}

func newBed(t *testing.T, cfg Config) *bed {
	b := &bed{T: t, Buffer: New(cfg), packet: 80, first: 1<<32 - 20000, copies: 1}
	b.path = func(time.Duration) time.Duration { return 3 * ms }
	b.Start(b.first)
	b.forget()
	return b
}

func (b *bed) forget() { b.lo, b.hi, b.pauses, b.stats = time.Hour, 0, 0, Stats{} }

func (b *bed) sendTime(p int64) time.Duration {
	return time.Duration(float64(p) * float64(isdn.OctetTime) / (1 + b.ppm/1e6))
}

// stall lets time pass with packets arriving, and no Take.
func (b *bed) stall(d time.Duration) {
	b.now += d
	for ; b.sendTime(b.sent) <= b.now; b.sent += b.packet {
		for c := range b.cfg.Channels * b.copies {
			at := b.sendTime(b.sent)
			if d := b.path(at); d != drop {
				b.flights = append(b.flights, flight{at + d, b.sent, c % b.cfg.Channels})
			}
		}
	}
	slices.SortStableFunc(b.flights, func(x, y flight) int { return int(x.at - y.at) })
	n := 0
	for ; n < len(b.flights) && b.flights[n].at <= b.now; n++ {
		f := b.flights[n]
		b.scratch = b.scratch[:0]
		for i := range b.packet {
			b.scratch = append(b.scratch, pattern(f.p+i, f.channel))
		}
		b.Put(f.at, f.channel, b.first+uint32(f.p), b.scratch)
	}
	b.flights = slices.Delete(b.flights, 0, n)
}

func (b *bed) run(d time.Duration) {
	tick := time.Duration(b.packet) * isdn.OctetTime
	for end := b.now + d; b.now < end; {
		b.stall(tick)
		block := b.Take(b.now)
		for i := 0; i < len(block.Octets); b.got++ {
			for c := range b.cfg.Channels {
				want := pattern(b.got, c)
				if len(block.Lost) > 0 && block.Lost[i] {
					want = isdn.Idle
				}
				if block.Octets[i] != want {
					b.Fatalf("at %v, position %d of channel %d is wrong", b.now, b.got, c)
				}
				i++
			}
		}
		if len(block.Octets) == 0 {
			b.pauses++
		}
		b.lastSeen = b.now - b.sendTime(b.got)
		b.lo, b.hi = min(b.lo, b.lastSeen), max(b.hi, b.lastSeen)
	}
}

func (b *bed) wantClean(lo, hi time.Duration) {
	b.Helper()
	if s := b.Stats(); s.Lost > 0 || b.pauses > 0 || b.lo < lo || b.hi > hi {
		b.Errorf("lost %d, paused %d times, delay %v to %v; want 0, 0, %v to %v", s.Lost, b.pauses, b.lo, b.hi, lo, hi)
	}
}

func TestFollowsTheFarClock(t *testing.T) {
	for _, ppm := range []float64{-1000, -200, 0, 200, 1000} {
		b := newBed(t, Config{Channels: 2, Hold: 20 * ms})
		b.ppm = ppm
		b.run(time.Second)
		b.forget()
		b.run(time.Minute)
		b.wantClean(22*ms, 32*ms)
		if ppm*ppm <= 200*200 && b.hi-b.lo > 1200*time.Microsecond {
			t.Errorf("%v ppm: delay wandered from %v to %v", ppm, b.lo, b.hi)
		}
	}
}

func TestReorderingAndDuplicates(t *testing.T) {
	b := newBed(t, Config{Channels: 3})
	r := rand.New(rand.NewPCG(1, 1))
	b.path = func(time.Duration) time.Duration { return time.Duration(r.Int64N(int64(60 * ms))) }
	b.copies = 2
	b.run(10 * time.Second)
	b.forget()
	b.run(time.Minute)
	b.wantClean(50*ms, 70*ms)
	if s := b.Stats(); s.Jitter < 5*ms || s.Jitter > 30*ms || s.Depth < 50*ms {
		t.Errorf("%+v", s)
	}
}

// A copy that takes a slower way says nothing of how deep the buffer must be.
func TestLateDuplicatesAddNoDelay(t *testing.T) {
	b := newBed(t, Config{Channels: 1})
	slow := true
	b.copies, b.path = 2, func(time.Duration) time.Duration {
		slow = !slow
		if slow {
			return 80 * ms
		}
		return 3 * ms
	}
	b.run(10 * time.Second)
	if s := b.Stats(); s.Jitter > ms || s.Lost > 0 || b.lastSeen > 30*ms {
		t.Errorf("a delay of %v: %+v", b.lastSeen, s)
	}
}

func TestDepthGrowsAndShrinks(t *testing.T) {
	b := newBed(t, Config{Channels: 2})
	calm := b.path
	b.run(10 * time.Second)
	r := rand.New(rand.NewPCG(2, 2))
	b.path = func(time.Duration) time.Duration { return 3*ms + time.Duration(r.Int64N(int64(50*ms))) }
	b.run(6 * time.Second)
	b.forget()
	b.run(30 * time.Second)
	b.path = calm
	b.run(70 * time.Second)
	b.wantClean(6*ms, 65*ms)
	if b.lastSeen > 8*ms {
		t.Errorf("delay stayed at %v", b.lastSeen)
	}
}

func TestHeldUpPacketsAreWaitedFor(t *testing.T) {
	for from, to := range map[time.Duration]time.Duration{100 * ms: 300 * ms, 5000 * ms: 5700 * ms} {
		b := newBed(t, Config{Channels: 2})
		b.path = func(sent time.Duration) time.Duration {
			if sent >= from {
				return max(to-sent, 3*ms)
			}
			return 3 * ms
		}
		b.run(to + 700*ms)
		if lost := b.Stats().Lost; lost > 0 {
			t.Errorf("lost %d", lost)
		}
		b.forget()
		b.run(10 * time.Second)
		b.wantClean(6*ms, 9*ms)
	}
}

func TestOutageIsDeliveredAsLost(t *testing.T) {
	b := newBed(t, Config{Channels: 2})
	calm := b.path
	b.run(2 * time.Second)
	b.path = func(time.Duration) time.Duration { return drop }
	b.run(6 * time.Second)
	if b.lastSeen > 8*ms {
		t.Errorf("%v behind during the outage", b.lastSeen)
	}
	b.path = calm
	b.run(time.Second)
	if lost := b.Stats().Lost; lost != 2*6*isdn.OctetRate {
		t.Errorf("lost %d", lost)
	}
}

func TestRouteChanges(t *testing.T) {
	b := newBed(t, Config{Channels: 1, Hold: 20 * ms})
	for _, d := range []time.Duration{3 * ms, 300 * ms, 3 * ms} {
		b.path = func(time.Duration) time.Duration { return d }
		b.run(15 * time.Second)
		b.forget()
		b.run(5 * time.Second)
		b.wantClean(d+22*ms, d+26*ms)
	}
}

func TestOwnStall(t *testing.T) {
	for stall, lossless := range map[time.Duration]bool{3 * time.Second: true, 20 * time.Second: false} {
		b := newBed(t, Config{Channels: 2})
		b.run(5 * time.Second)
		b.stall(stall)
		b.run(2 * time.Second)
		if lost := b.Stats().Lost; (lost == 0) != lossless {
			t.Errorf("a stall of %v lost %d", stall, lost)
		}
		b.forget()
		b.run(5 * time.Second)
		b.wantClean(6*ms, 9*ms)
	}
}

func TestSpikesDeepenTheBufferOnlyIfThatHelps(t *testing.T) {
	for spike, want := range map[time.Duration]time.Duration{100 * ms: 100 * ms, 800 * ms: 0} {
		b := newBed(t, Config{Channels: 1})
		b.path = func(sent time.Duration) time.Duration { return max(spike-(sent+time.Second)%(6*time.Second), 0) }
		b.run(28 * time.Second)
		if s := b.Stats(); s.Lost > 0 || s.Depth != want+defaultMargin {
			t.Errorf("spikes of %v: %+v", spike, s)
		}
	}
}

func TestStraysAndRenumbering(t *testing.T) {
	b := New(Config{Channels: 1})
	packet, fresh := make([]byte, 80), 0
	for i := range 400 {
		now, pos := time.Duration(i)*10*ms, uint32(i*80)
		if i == 50 {
			b.Put(now, 0, pos+1e6, packet)
			b.Put(now, 1, pos, packet)
		}
		if i >= 200 {
			pos += 3e9
			packet[0] = 1
		}
		b.Put(now, 0, pos, packet)
		for _, o := range b.Take(now).Octets {
			if o == 1 {
				fresh++
			}
		}
		if i == 199 && b.Stats().Lost > 0 {
			t.Error("one stray disturbed the stream")
		}
	}
	if s := b.Stats(); fresh < 145 || s.Delivered < 398*80 || s.Delivered > 400*80 {
		t.Errorf("%d packets after renumbering; %+v", fresh, s)
	}
}

func TestRepairAndEnd(t *testing.T) {
	b := New(Config{Channels: 1, Hold: 20 * ms})
	b.Start(100)
	b.Put(0, 0, 102, []byte{3, 4})
	b.Repair(ms, 0, 100, []byte{1, 2, 9})
	b.End(105)
	var got []byte
	for now := 10 * ms; !b.Drained() && now < 2*time.Second; now += 10 * ms {
		got = append(got, b.Take(now).Octets...)
	}
	if s := b.Stats(); !slices.Equal(got, []byte{1, 2, 3, 4, isdn.Idle}) || s.Repaired != 2 || s.Lost != 1 {
		t.Errorf("%v, %+v", got, s)
	}
}

func TestNoAllocation(t *testing.T) {
	b, packet, i := New(Config{Channels: 1}), make([]byte, 80), 0
	if n := testing.AllocsPerRun(10, func() {
		for range 500 {
			i++
			b.Put(time.Duration(i)*10*ms, 0, uint32(i*80), packet[:79])
			b.Take(time.Duration(i) * 10 * ms)
		}
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestPacer(t *testing.T) {
	p, sent := NewPacer(time.Hour, 80), 0
	now := time.Hour
	for i := range 1000 {
		now = max(now, p.Next()) + time.Duration(i%7)*ms
		if i == 500 {
			now += 3 * time.Second
		}
		due := p.Due(now)
		if due == 0 || due%80 != 0 || due > isdn.MaxBlock {
			t.Fatalf("due %d", due)
		}
		sent += due
	}
	if want := int((now-time.Hour)/(10*ms)+1) * 80; sent != want || p.Underruns() != 1 || p.Due(now) != 0 {
		t.Errorf("sent %d, want %d; %d underruns", sent, want, p.Underruns())
	}
	if due := p.Due(now + time.Hour); due != 80 {
		t.Errorf("%d due after an hour's stall", due)
	}
}
