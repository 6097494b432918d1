package terminal

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
)

var (
	callCount = flag.Int("calls", 1000, "calls in TestRandomCalls")
	soakDays  = flag.Float64("soak", 0, "days of line in TestSoak (default: ten minutes)")
)

// An ability is what a simulated end can receive, kept apart from h242.Caps so
// that the expected mode is worked out independently.
type ability struct {
	b, iso      int
	g722        bool
	layers      []int
	sampleRates []int
	protection  []int
	lsd         bool // 1200 bit/s
}

func some(random *rand.Rand, of ...int) []int {
	return slices.DeleteFunc(of, func(int) bool { return random.IntN(4) == 0 })
}

func pick[T any](random *rand.Rand, of ...T) T { return of[random.IntN(len(of))] }

func randomAbility(random *rand.Rand, width int) ability {
	return ability{
		b: pick(random, width, width, 1+random.IntN(width)), iso: pick(random, 6, 6, random.IntN(7)),
		g722: random.IntN(2) == 0, lsd: random.IntN(2) == 0,
		layers: some(random, 2, 3), sampleRates: some(random, 32000, 44100, 48000), protection: some(random, 1, 2, 3),
	}
}

func (a ability) caps() h242.Caps {
	c := h242.Caps{}.With(h221.CapALaw, h221.CapMuLaw, h221.Cap1B+h221.Code(a.b-1))
	if a.iso > 0 {
		c = c.With(h221.CapISO1B + h221.Code(a.iso-1))
	}
	if a.g722 {
		c = c.With(h221.CapG722)
	}
	if a.lsd {
		c = c.With(h221.CapLSD300 + 1)
	}
	for _, layer := range a.layers {
		c = c.With(h221.CapLayer1 + h221.Code(layer-1))
	}
	for _, hz := range a.sampleRates {
		c = c.With(sampleRateCap(hz))
	}
	for _, fec := range a.protection {
		c = c.With(h221.CapProtection1 + h221.Code(fec-1))
	}
	return c
}

// isoRates is J.52 Appendix I in hundreds of bit/s, by the channels that each
// rate takes. Those that leave no room for LSD 1200 (octets 29-40) are negative.
var isoRates = [][]int{
	1: {320, 400, 480, 560, -624}, {800, 960, 1120, -1248}, {1280, 1600, -1872},
	{-1920, -2240, -2496}, {-2560, -2880, -3120}, {3200, 3520, -3744},
}

func randomWish(random *rand.Rand, width int) Wish {
	for {
		w := Wish{
			Coding: pick(random, MPEG, MPEG, MPEG, MPEG, G722, ALaw, MuLaw, Off), Channels: pick(random, 0, 0, 1+random.IntN(width)),
			FEC: random.IntN(4), Layer: pick(random, 2, 3), SampleRate: pick(random, 32000, 44100, 48000),
			MuLaw: random.IntN(2) == 0, LSD: pick(random, 0, 0, 1200),
		}
		if rate := pick(random, isoRates[1+random.IntN(width)]...); w.Coding == MPEG && random.IntN(2) == 0 {
			w.BitRate = 100 * max(rate, -rate)
		}
		if _, err := Resolve(H221, width, false, w); err == nil {
			return w
		}
	}
}

// bestMode is the rule of docs/h221.md, written out again.
func bestMode(w Wish, far ability, working int) Mode {
	if w.Coding == MPEG && far.iso > 0 && len(far.layers) > 0 && len(far.sampleRates) > 0 {
		m := Mode{Coding: MPEG, Layer: far.layers[0], SampleRate: slices.Max(far.sampleRates)}
		if slices.Contains(far.layers, w.Layer) {
			m.Layer = w.Layer
		}
		if slices.Contains(far.sampleRates, w.SampleRate) {
			m.SampleRate = w.SampleRate
		}
		for _, fec := range [][]int{{}, {1, 2, 3}, {2, 3, 1}, {3, 2, 1}}[w.FEC] {
			if slices.Contains(far.protection, fec) && (fec > 1 || m.Layer == 2) {
				m.FEC = fec
				break
			}
		}
		for _, rate := range slices.Concat(isoRates[:1+min(working, far.b, far.iso, cmp.Or(w.Channels, 6))]...) {
			if w.LSD == 0 || !far.lsd {
				rate = max(rate, -rate)
			}
			if w.BitRate == 0 || 100*rate <= w.BitRate {
				m.BitRate = max(m.BitRate, 100*rate)
			}
		}
		return m
	}
	switch {
	case w.Coding == Off:
		return Mode{}
	case far.g722 && (w.Coding == MPEG || w.Coding == G722):
		return Mode{Coding: G722, BitRate: 56000}
	case w.Coding == MuLaw || w.MuLaw && w.Coding != ALaw:
		return Mode{Coding: MuLaw, BitRate: 56000}
	}
	return Mode{Coding: ALaw, BitRate: 56000}
}

// allows says whether an end's commands and mode are within the ability.
func (a ability) allows(e *end) bool {
	m, sent := e.feed.mode, e.tx.Multiplex()
	if e.plain.telephone() || !e.send.started && m.Coding == G722 {
		return true // two seconds of noise: it has heard no frame, and assumes its wish
	}
	if int(sent.Rate-h221.Rate1B) >= a.b || sent.DataRate() > 0 && !a.lsd || m.Coding == G722 && !a.g722 {
		return false
	}
	return m.Coding != MPEG || sent.AudioChannels() <= min(a.iso, 1+int(sent.Rate-h221.Rate1B)) && slices.Contains(a.layers, m.Layer) &&
		slices.Contains(a.sampleRates, m.SampleRate) && (m.FEC == 0 || slices.Contains(a.protection, m.FEC))
}

// upset does one random thing to a call.
func (r *rig) upset(random *rand.Rand) {
	e, width := pick(random, r.a, r.b), r.a.cfg.Channels
	channel := random.IntN(width)
	switch route := &e.wire.routes[channel]; random.IntN(7) {
	case 0:
		r.fail(channel, pick(random, idle, noise, erased, down))
	case 1:
		if route.fail != down {
			route.fail = pick(random, idle, noise, erased)
		}
	case 2:
		r.fail(channel, working)
	case 3:
		route.delay = pick(random, route.delay^1, random.IntN(1000), random.IntN(9600))
	case 4:
		e.wire.ber = pick(random, 0, 1e-5, 1e-4, 1e-3)
	default:
		r.request(e, randomWish(random, width))
	}
}

// inBestMode says whether each end hears the best that the other can send.
func (r *rig) inBestMode(can [2]ability) bool {
	good := 0
	for i, route := range r.a.wire.routes {
		if route.fail == working && r.b.wire.routes[i].fail == working {
			good++
		}
	}
	for i, e := range []*end{r.a, r.b} {
		far, want := []*end{r.b, r.a}[i], bestMode(e.wish, can[1-i], good)
		if e.feed.mode != want || !e.Ready() {
			return false
		}
		if want.Layer, want.SampleRate = 0, 0; far.ear.mode != want || want.Coding != Off && far.ear.silence > 800 {
			return false
		}
	}
	return true
}

func TestRandomCalls(t *testing.T) {
	for seed := range uint64(cases(*callCount, 20)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { randomCall(t, rand.New(rand.NewPCG(seed, 221))) })
	}
}

func randomCall(t *testing.T, random *rand.Rand) {
	width := pick(random, 1, 2, 2, 2, 3, 3, 4, 5, 6)
	can := [2]ability{randomAbility(random, width), randomAbility(random, width)}
	r := newRig(t, width, Config{Caps: can[0].caps(), Wish: randomWish(random, width)},
		Config{Caps: can[1].caps(), Wish: randomWish(random, width)})
	r.block = pick(random, 53, 160, 160, 320, 1280)
	spread := pick(random, 1, 400, 400, 9600)
	for _, e := range []*end{r.a, r.b} {
		e.wire.ber, e.wire.random = pick(random, 0, 1e-5, 1e-4, 1e-3), random
		for i := range e.wire.routes {
			e.wire.routes[i].delay = random.IntN(spread)
		}
	}
	lawful := func() {
		if !can[1].allows(r.a) || !can[0].allows(r.b) {
			r.fatalf("an end sends outside the capabilities %+v", can)
		}
	}
	for range random.IntN(7) {
		for stop := r.time + random.IntN(3*second/2); r.time < stop; r.tick() {
			lawful()
		}
		r.upset(random)
	}
	r.fail(random.IntN(width), working) // a call needs one
	since := r.time
	r.until(25, "best common mode", func() bool {
		if lawful(); !r.inBestMode(can) {
			since = r.time
		}
		return r.time-since > spread+second
	})
}

// A 32-bit count of octet times would wrap after 6.2 days: to run past that,
// pass -soak 7.
func TestSoak(t *testing.T) {
	seconds := cmp.Or(int(*soakDays*86400), cases(600, 80))
	random := rand.New(rand.NewPCG(7, 7))
	all := ability{b: 2, iso: 2, g722: true, lsd: true, layers: []int{2, 3}, sampleRates: []int{32000, 44100, 48000}, protection: []int{1, 2, 3}}
	r := newRig(t, 2, Config{Wish: programme}, Config{Wish: programme})
	r.block = 640
	var first, now runtime.MemStats
	for round := 0; r.time/second < seconds; round++ {
		for range 5 {
			r.upset(random)
			r.run(4 * random.Float64())
		}
		for i := range 2 {
			r.fail(i, working)
		}
		r.a.wire.ber, r.b.wire.ber = 0, 0
		r.run(15)
		r.until(10, "best common mode", func() bool { return r.inBestMode([2]ability{all, all}) })
		r.run(2)
		r.clean(20)
		for _, e := range []*end{r.a, r.b} {
			e.events, e.feed.modes, e.feed.switches, e.ear.modes, e.ear.switches = nil, nil, nil, nil, nil
		}
		if round == 0 {
			runtime.GC()
			runtime.ReadMemStats(&first)
		}
	}
	runtime.GC()
	runtime.ReadMemStats(&now)
	s := r.b.status()
	if now.HeapAlloc > first.HeapAlloc+1<<20 || s.In.Seconds+5 < uint64(seconds) {
		t.Errorf("the heap went from %d to %d; %+v", first.HeapAlloc, now.HeapAlloc, s.In)
	}
	t.Logf("%d octet times, %d blocks, heap %d to %d, %+v", r.time, s.CRC4Blocks, first.HeapAlloc, now.HeapAlloc, s.In)
}

// The same upsets on the kinds of line and mode that TestRandomCalls leaves out.
func TestRandomCallsOfEveryKind(t *testing.T) {
	for seed := range uint64(cases(*callCount/5, 8)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { randomCallOfAnyKind(t, rand.New(rand.NewPCG(seed, 242))) })
	}
}

func randomCallOfAnyKind(t *testing.T, random *rand.Rand) {
	f, width, restricted := H221, pick(random, 1, 2, 3), random.IntN(3) == 0
	if random.IntN(3) == 0 {
		f, width = H0, 6
	}
	wish := func() Wish {
		for {
			w := Wish{
				Coding: pick(random, MPEG, MPEG, G722, ALaw), Unframed: random.IntN(3) == 0, FEC: random.IntN(4),
				Channels: random.IntN(width + 1), LSD: pick(random, 0, 0, 0, 300, 8000),
			}
			if _, err := Resolve(f, width, restricted, w); err == nil {
				return w
			}
		}
	}
	r := newRig(t, width, Config{Framing: f, Restricted: restricted, Wish: wish()}, Config{Wish: wish()})
	r.block = pick(random, 160, 333)
	delay := pick(random, 0, 200, 2400)
	for i := range width {
		r.a.wire.routes[i].delay, r.b.wire.routes[i].delay = delay, delay
	}
	for range random.IntN(6) {
		r.run(2.5 * random.Float64())
		e, how := pick(random, r.a, r.b), pick(random, idle, noise, erased)
		switch random.IntN(4) {
		case 0:
			for i := range width {
				e.wire.routes[i].fail = how
			}
			r.run(1.5 * random.Float64())
			for i := range width {
				e.wire.routes[i].fail = working
			}
		case 1:
			e.wire.ber = pick(random, 0, 1e-4)
		default:
			r.request(e, wish())
		}
	}
	since := r.time
	r.until(25, "wished modes", func() bool {
		for i, e := range []*end{r.a, r.b} {
			want, _ := Resolve(f, width, restricted, e.wish)
			far := []*end{r.b, r.a}[i]
			if e.feed.mode != want || !e.Ready() || far.ear.silence > 800 || far.ear.mode != (Mode{Coding: want.Coding, BitRate: want.BitRate, FEC: want.FEC}) {
				since = r.time
			}
		}
		return r.time-since > 3*second
	})
}
