package terminal

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/isdn"
)

func TestChannelLoss(t *testing.T) {
	for _, f := range []failure{idle, noise, erased, down} {
		for channel := range 3 {
			for _, oneWay := range []bool{false, true} {
				if oneWay && f == down {
					continue
				}
				t.Run(fmt.Sprint(f, channel, oneWay), func(t *testing.T) {
					r := call(t, 3)
					r.run(float64(channel+int(f)) * 0.03)
					if r.a.wire.routes[channel].fail = f; !oneWay {
						r.fail(channel, f)
					}
					r.until(0.7, "audio on the rest", r.b.hears(MPEG, 124800))
					r.until(0.3, "return feed on the rest", r.a.hears(MPEG, 124800))
					r.run(0.3)
					r.clean(2)
					if fault := r.a.status().Fault; !strings.Contains(fault, fmt.Sprint("channel ", channel+1)) || oneWay != strings.Contains(fault, "not receiving") {
						t.Errorf("fault %q", fault)
					}
					r.fail(channel, working)
					r.until(1.5, "step up", r.b.hears(MPEG, 187200))
					r.until(0.5, "return step up", r.a.hears(MPEG, 187200))
					if r.b.ear.wrong+r.b.ear.gaps > 0 {
						r.fatalf("stepping up cost %d octets and a gap of %d", r.b.ear.wrong, r.b.ear.gaps)
					}
				})
			}
		}
	}
}

// Slips, and changes of route by whole frames, sub-multiframes and multiframes.
func TestSlipsAndRouteChanges(t *testing.T) {
	for _, by := range []int{1, -1, 7, 80, -79, 160, -160, 333, 1280, -1280, 2560 + 5} {
		for _, channels := range [][]int{{0}, {1}, {0, 1}} {
			for phase := range cases(4, 1) {
				r := newRig(t, 2, Config{Sends: true, Wish: programme}, Config{})
				r.a.wire.routes[0].delay, r.a.wire.routes[1].delay = 2000, 2000+phase*37
				r.run(0.8 + float64(phase)*0.05)
				r.clean(0.1)
				for _, c := range channels {
					r.a.wire.routes[c].delay += by
				}
				r.run(1)
				limit := 0.4 + float64(max(by, -by))/second
				if by > -80 && by < 80 {
					limit = 0.12
				}
				if r.b.ear.longest > limit*second {
					r.fatalf("a slip of %d on %v cost %.3f s", by, channels, r.b.ear.longest/second)
				}
				r.clean(0.3)
			}
		}
	}
}

func TestBreaks(t *testing.T) {
	for _, f := range []failure{idle, noise, erased} {
		for _, length := range []float64{0.01, 0.07, 0.2, 1.1, 3, 25}[cases(0, 1):cases(6, 4)] {
			r := call(t, 2)
			r.a.wire.routes[1].delay = 900
			r.run(1)
			r.clean(0.1)
			modes := len(r.b.ear.modes)
			r.fail(0, f)
			r.fail(1, f)
			r.run(length)
			if r.a.Ready() != (length < 0.5) {
				r.fatalf("ready is %v after a break of %g s", r.a.Ready(), length)
			}
			r.fail(0, working)
			r.fail(1, working)
			r.run(0.01)
			limit := 0.2 // of which the skew is 0.11
			if length > 2 && f != erased {
				limit = 0.32
			}
			r.until(limit, "audio", func() bool { return r.b.ear.longest > 0 && r.b.ear.silence == 0 })
			r.run(0.3)
			if f == erased && (r.b.ear.gaps > 0 || r.b.ear.lost < int(length*15600) || r.b.status().Channel[0].Losses > 0) {
				r.fatalf("erasures of %g s gave a gap of %d and %d lost octets", length, r.b.ear.gaps, r.b.ear.lost)
			}
			r.clean(6)
			if len(r.b.ear.modes) != modes || !r.a.Ready() {
				r.fatalf("a break of %g s changed the mode", length)
			}
		}
	}
}

func TestLongSkewInAnyOrder(t *testing.T) {
	for _, delays := range [][]int{{9600, 0, 4000}, {0, 9600, 1}, {5000, 0, 9600}} {
		r := newRig(t, 3, Config{Wish: programme}, Config{Wish: programme})
		for i, d := range delays {
			r.a.wire.routes[i].delay, r.b.wire.routes[i].delay = d, d
		}
		r.until(6, "programme", r.b.hears(MPEG, 187200))
		r.run(2)
		r.clean(5)
		for i, c := range r.b.status().Channel[:3] {
			if c.Skew != delays[i] || c.Number != i+1 || len(r.b.ear.modes) != 2 {
				r.fatalf("channel %d: %+v", i, c)
			}
		}
		// A slip on an early channel costs no more for the long wait behind it.
		r.a.wire.routes[1].delay++
		r.run(2)
		if r.b.ear.longest > 0.12*second {
			r.fatalf("a slip cost %g octet times", r.b.ear.longest)
		}
		if d := r.b.ear.time - float64(r.time); d < -20 || d > 20 {
			t.Errorf("%g octet times accounted for, of %d", r.b.ear.time, r.time)
		}
	}
}

func TestOctetTiming(t *testing.T) {
	for shift := range uint(8) {
		for _, restricted := range []bool{false, true} {
			// Bits 1 and 2 are idle at 96 kbit/s, as bit 8 is under restriction.
			wish, rate := Wish{Coding: MPEG, BitRate: 96000}, 96000
			if restricted {
				wish, rate = programme, 108800
			}
			r := newRig(t, 2, Config{Sends: true, Restricted: restricted, Wish: wish}, Config{})
			r.a.wire.routes[0].shift, r.a.wire.routes[1].shift = shift, 7-shift
			r.until(0.6, "audio", r.b.hears(MPEG, rate))
			r.run(0.2)
			r.clean(1)
			if s := r.b.status(); s.Channel[0].BitOffset != int(shift) || s.Channel[1].BitOffset != 7-int(shift) || s.CRC4Errors > 0 {
				r.fatalf("shift %d, restricted %v: %+v", shift, restricted, s)
			}
		}
	}
}

func TestRestrictedNetwork(t *testing.T) {
	for _, caller := range []bool{true, false} {
		r := newRig(t, 2, Config{Restricted: caller, Wish: programme}, Config{Restricted: !caller, Wish: programme})
		for i := range 2 {
			r.a.wire.routes[i].set, r.b.wire.routes[i].set = 1, 1
		}
		r.until(3, "programme", r.b.hears(MPEG, 108800))
		r.until(1, "return feed", r.a.hears(MPEG, 108800))
		r.clean(1)
		if len(r.a.ear.modes) > 2 || len(r.b.ear.modes) > 2 || !r.a.ear.modes[0].StartUp && r.a.ear.modes[0].Coding != MPEG {
			r.fatalf("modes %+v and %+v", r.a.ear.modes, r.b.ear.modes)
		}
	}
}

func TestNoisyLineKeepsItsMode(t *testing.T) {
	minutes := float64(cases(10, 1))
	for _, c := range []struct{ ber, gaps float64 }{{1e-3, 1e-4}, {1e-2, 5e-3}} {
		r := newRig(t, 2, Config{Wish: programme}, Config{})
		r.block, r.a.wire.ber, r.b.wire.ber = 640, c.ber, c.ber
		r.until(6, "programme", r.a.Ready)
		r.run(0.5)
		r.b.ear.forget()
		r.run(minutes * 60)
		s := r.b.status()
		if len(r.b.ear.modes) != 2 || float64(r.b.ear.gaps) > c.gaps*minutes*60*second || s.BASCorrected == 0 {
			r.fatalf("BER %g: modes %+v, gaps of %d", c.ber, r.b.ear.modes, r.b.ear.gaps)
		}
		t.Logf("BER %g: gaps of %d octet times, %d BAS words corrected, %d rejected", c.ber, r.b.ear.gaps, s.BASCorrected, s.BASRejected)
	}
}

func TestFarEndRestarts(t *testing.T) {
	for _, wish := range []Wish{programme, {Coding: MPEG, Unframed: true}} {
		r := newRig(t, 1, Config{Wish: wish}, Config{Wish: wish})
		mode, _ := Resolve(H221, 1, false, wish)
		r.until(3, "programme", r.b.hears(MPEG, mode.BitRate))
		r.run(20.013)
		r.b.Terminal = mustNew(t, r.b.cfg)
		r.run(0.5)
		r.until(6, "programme", func() bool { return r.b.Ready() && r.b.hears(MPEG, mode.BitRate)() && r.a.hears(MPEG, mode.BitRate)() })
		r.run(5)
		r.clean(10)
	}
}

func TestG821(t *testing.T) {
	r := call(t, 2)
	for _, c := range []struct{ ber, seconds float64 }{{1e-4, 5}, {0, 3}, {5e-3, 4}, {0, 3}, {5e-3, 15}, {0, 12}} {
		r.a.wire.ber = c.ber
		r.run(c.seconds)
	}
	a, b := r.a.status(), r.b.status()
	// The spells do not begin on the meters' seconds, so each may touch one more.
	for _, g := range []G821{b.In, a.Out} {
		if g.Errored < 9 || g.Errored > 13 || g.SeverelyErrored < 3 || g.SeverelyErrored > 5 || g.Unavailable < 14 || g.Unavailable > 16 {
			t.Errorf("%+v", g)
		}
	}
	// Errors can set an E-bit too, so b.Out may have errored seconds.
	if a.In.Errored+a.In.Unavailable+b.Out.SeverelyErrored+b.Out.Unavailable > 0 || a.FarErrors != b.CRC4Errors {
		t.Errorf("%+v\n%+v", a, b)
	}
}

func TestMeter(t *testing.T) {
	var m meter
	// Nine severe seconds are available time; ten are not, nor are nine good ones after.
	for _, s := range ".eSSSSSSSSS.SSSSSSSSSS....e....S..e.......e" {
		was := m.total
		m.add(s == 'e', s == 'S')
		if now := m.total; now.Errored < was.Errored || now.SeverelyErrored < was.SeverelyErrored || now.Unavailable < was.Unavailable {
			t.Errorf("the totals fell from %+v to %+v", was, now)
		}
	}
	if want := (G821{Seconds: 43, Errored: 12, SeverelyErrored: 9, Unavailable: 20}); m.total != want {
		t.Errorf("%+v, want %+v", m.total, want)
	}
}

func TestLastSecondsOfACallAreCounted(t *testing.T) {
	r := call(t, 2)
	r.a.wire.ber = 5e-3
	r.run(5)
	r.a.Flush()
	r.b.Flush()
	for _, g := range []G821{r.b.status().In, r.a.status().Out} {
		if g.SeverelyErrored < 3 || g.SeverelyErrored > 5 || g.Unavailable > 0 {
			t.Errorf("%+v", g)
		}
	}
}

// On a permanent circuit one end may start long before the other.
func TestFarEndStartsLate(t *testing.T) {
	r := newRig(t, 2, Config{Wish: programme}, Config{Wish: programme})
	r.fail(0, idle)
	r.fail(1, idle)
	r.run(60)
	if s := r.b.status(); s.Phase != Searching || s.Fault == "" || r.b.Ready() {
		t.Errorf("%+v", s)
	}
	r.a.Terminal = mustNew(t, r.a.cfg)
	r.fail(0, working)
	r.fail(1, working)
	r.until(2.5, "programme", r.b.hears(MPEG, 124800))
	r.until(2, "return feed", r.a.hears(MPEG, 124800))
	for _, m := range slices.Concat(r.a.ear.modes, r.b.ear.modes) {
		if !m.StartUp && m.BitRate != 124800 {
			r.fatalf("passed through %+v", m)
		}
	}
}

func TestUnframedChannelGoesDown(t *testing.T) {
	whole := Wish{Coding: MPEG, Unframed: true}
	for _, c := range []struct {
		width  int
		oneWay bool
	}{{1, true}, {1, false}, {2, false}} {
		r := newRig(t, c.width, Config{Sends: c.oneWay, Wish: whole}, Config{Wish: whole})
		r.until(3, "Au-64k", r.b.hears(MPEG, 64000))
		r.run(1)
		r.fail(0, down)
		r.run(0.1)
		if c.width == 1 {
			r.run(3)
			r.fail(0, working)
		}
		r.until(1, "audio", func() bool { return r.b.ear.gaps > 1500 && r.b.ear.silence == 0 })
		r.run(6)
		r.clean(5)
		if r.b.ear.mode.BitRate != 64000 {
			r.fatalf("%+v ended in %+v", c, r.b.ear.mode)
		}
	}
}

// A tenth of all 10 ms packets is lost, so that no capability set arrives whole.
func TestExchangeUnderPacketLoss(t *testing.T) {
	for seed := range uint64(cases(20, 1)) {
		random := rand.New(rand.NewPCG(seed, 9))
		r := newRig(t, 2, Config{Wish: programme}, Config{Wish: programme})
		lose := func() {
			for _, w := range []*wire{r.a.wire, r.b.wire} {
				for i := range w.routes {
					if w.routes[i].fail = working; random.IntN(10) == 0 {
						w.routes[i].fail = erased
					}
				}
			}
		}
		r.until(40, "programme", func() bool {
			lose()
			return r.a.ear.mode.BitRate == 124800 && r.b.ear.mode.BitRate == 124800
		})
		r.b.ear.forget()
		for range 1000 {
			lose()
			r.tick()
		}
		if r.b.ear.gaps > 0 || r.b.status().FarCaps != r.a.caps() {
			r.fatalf("gaps of %d", r.b.ear.gaps)
		}
	}
}

// Each end sends by its own clock, 1% apart, and in blocks of its own size.
func TestIndependentClocks(t *testing.T) {
	r := newRig(t, 2, Config{Wish: programme}, Config{Wish: programme})
	for i := range 6000 {
		r.a.Transmit(r.buffer[:2*100])
		r.b.Receive(r.a.wire.carry(r.buffer[:2*100]))
		if i%10 == 0 {
			r.b.Transmit(r.buffer[:2*1010])
			r.a.Receive(r.b.wire.carry(r.buffer[:2*1010]))
		}
		if i == 200 {
			r.a.ear.forget()
			r.b.ear.forget()
		}
	}
	if r.a.ear.longest+r.b.ear.longest > 0 || !r.a.hears(MPEG, 124800)() || !r.b.hears(MPEG, 124800)() {
		r.fatalf("the audio was broken")
	}
}

// Taking a slower channel into use pauses the audio, and giving it up keeps the
// delay. Neither loses an octet, and Flush brings the last of them.
func TestSlowChannelComesAndGoes(t *testing.T) {
	one := Wish{Coding: MPEG, Channels: 1}
	r := newRig(t, 2, Config{Sends: true, Wish: one}, Config{})
	r.a.wire.routes[1].delay = 3001
	r.run(1)
	r.clean(0.1)
	behind := r.a.feed.n - r.b.ear.n
	for _, w := range []Wish{programme, one, programme, one} {
		r.request(r.a, w)
		r.run(1)
	}
	if r.b.ear.wrong > 0 || r.b.ear.gaps != 3001 || len(r.b.ear.modes) != 5 {
		r.fatalf("%d octets wrong, gaps of %d", r.b.ear.wrong, r.b.ear.gaps)
	}
	if r.b.Flush(); r.a.feed.n-r.b.ear.n != behind || r.b.ear.wrong > 0 {
		t.Errorf("%d octets are missing", r.a.feed.n-r.b.ear.n-behind)
	}
}

// Octets missing from a file move every channel to another place in the line.
func TestOctetsMissingFromAFile(t *testing.T) {
	for f, width := range map[Framing]int{H221: 3, H0: 6} {
		whole := lineFile(t, f, width, false, 3*second)
		for i := range cases(40, 4) {
			at, e := width*second+i*211, &ear{}
			b := mustNew(t, Config{Framing: f, Channels: width, Receives: true, Sink: e})
			b.Receive(isdn.Block{Octets: whole[:at/width*width]})
			e.forget()
			for p := range slices.Chunk(slices.Concat(whole[at/width*width:at], whole[at+1+i*i*7:]), 80*width) {
				b.Receive(isdn.Block{Octets: p})
			}
			var s Status
			if b.Status(&s); e.longest > second/2 || e.silence > 0 || s.Fault != "" || !s.Channel[0].InSync {
				t.Errorf("%v less %d octets: %g s without audio; %q", f, 1+i*i*7, e.longest/second, s.Fault)
			}
		}
	}
}
