package terminal

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
	"github.com/j52/j52/isdn"
)

// call returns a rig with both programmes flowing at the line's full rate.
func call(tb testing.TB, width int) *rig {
	tb.Helper()
	r := newRig(tb, width, Config{Wish: programme}, Config{Wish: programme})
	r.until(2, "audio", r.b.hears(MPEG, width*62400))
	r.until(1, "return feed", r.a.hears(MPEG, width*62400))
	r.run(0.5)
	r.clean(0.1)
	return r
}

func TestCallStarts(t *testing.T) {
	r := newRig(t, 2, Config{Wish: Wish{Coding: MPEG, FEC: 2}}, Config{Wish: Wish{Coding: MPEG, Layer: 3, BitRate: 56000}})
	r.fail(1, down)
	if r.a.WantChannels() > 1 {
		t.Error("the caller dials before the exchange")
	}
	r.until(1.2, "dialling", func() bool { return r.a.WantChannels() == 2 })
	r.fail(1, working)
	r.until(0.6, "programme", r.a.Ready)
	if !r.b.hears(MPEG, 124800)() {
		r.fatalf("ready before the far end hears")
	}
	r.until(0.5, "return feed", r.a.hears(MPEG, 56000))
	r.clean(3)
	start := Mode{Coding: ALaw, BitRate: 56000, StartUp: true}
	for _, c := range []struct {
		got  []Mode
		want Mode
	}{
		{r.a.feed.modes, Mode{Coding: MPEG, BitRate: 124800, FEC: 2, Layer: 2, SampleRate: 48000}},
		{r.b.ear.modes, Mode{Coding: MPEG, BitRate: 124800, FEC: 2}},
		{r.b.feed.modes, Mode{Coding: MPEG, BitRate: 56000, Layer: 3, SampleRate: 48000}},
		{r.a.ear.modes, Mode{Coding: MPEG, BitRate: 56000}},
	} {
		if !slices.Equal(c.got, []Mode{start, c.want}) {
			r.fatalf("modes %+v, want the start-up and %+v", c.got, c.want)
		}
	}
	events := len(r.a.events) + len(r.b.events)
	r.run(30)
	s := r.a.status()
	if len(r.a.events)+len(r.b.events) != events || s.Phase != Running || s.Fault != "" || s.CRC4Errors+s.FarErrors > 0 ||
		s.In.Errored+s.Out.Errored > 0 || s.In.Seconds < 30 || s.Out.Seconds < 30 || !s.Channel[1].FarAligned {
		r.fatalf("a steady call is not quiet: %+v", s)
	}
}

// Every rate of every kind of line, in one call: each change falls on the same
// octet at both ends, and not one is lost.
func TestEveryRate(t *testing.T) {
	for _, c := range []struct {
		f                  Framing
		width              int
		restricted, compat bool
	}{
		{H221, 6, false, false}, {H221, 6, true, false}, {H0, 6, false, false}, {H0, 6, false, true},
		{H0, 6, true, false}, {H11, 24, false, false}, {H12, 30, false, false},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			wish := Wish{Coding: MPEG, Compat6B: c.compat}
			r := newRig(t, c.width, Config{Framing: c.f, Restricted: c.restricted, Wish: wish}, Config{Wish: programme})
			r.block = 97
			top, _ := Resolve(c.f, c.width, c.restricted, wish)
			r.until(4, "programme", r.b.hears(MPEG, top.BitRate))
			r.until(2, "answer in kind", r.a.hears(MPEG, top.BitRate))
			if s := r.b.status(); s.Framing != c.f || s.Restricted != c.restricted {
				r.fatalf("the answering end found %v, restricted %v", s.Framing, s.Restricted)
			}
			r.clean(0.2)
			errors := r.b.status().CRC4Errors
			sent, heard := len(r.a.feed.switches)-1, len(r.b.ear.switches)-1
			rates := fullRoom(c.f, c.width, c.restricted).rates(wish)
			rand.New(rand.NewPCG(1, 2)).Shuffle(len(rates), func(i, j int) { rates[i], rates[j] = rates[j], rates[i] })
			for i, rate := range rates {
				if wish.BitRate, wish.FEC = rate, i%4; wish.unframed(c.restricted) {
					continue
				}
				r.request(r.a, wish)
				r.run(0.3)
				if !r.a.Ready() || r.b.ear.mode != (Mode{Coding: MPEG, BitRate: rate, FEC: wish.FEC}) {
					r.fatalf("asked for %d, got %+v", rate, r.b.ear.mode)
				}
			}
			if r.b.ear.wrong+r.b.ear.gaps > 0 || r.b.status().CRC4Errors > errors {
				r.fatalf("%d octets wrong, gaps of %d, %+v", r.b.ear.wrong, r.b.ear.gaps, r.b.status())
			}
			from, to := r.a.feed.switches[sent:], r.b.ear.switches[heard:]
			for i := range from {
				if len(from) != len(to) || from[i]-from[0] != to[i]-to[0] {
					t.Fatalf("switches sent at %v, heard at %v", from, to)
				}
			}
		})
	}
}

func TestOneWay(t *testing.T) {
	for _, c := range []struct {
		f          Framing
		width      int
		restricted bool
		wish       Wish
		rate       int
	}{
		{H221, 1, false, programme, 62400},
		{H221, 1, true, programme, 54400},
		{H221, 1, false, Wish{Coding: MPEG, Unframed: true}, 64000},
		{H221, 1, true, Wish{Coding: MPEG, Unframed: true}, 56000},
		{H221, 2, false, Wish{Coding: G722}, 56000},
		{H221, 3, false, Wish{Coding: MPEG, BitRate: 96000, LSD: 1200}, 96000},
		{H221, 6, false, Wish{Coding: MPEG, Channels: 1}, 62400},
		{H0, 6, false, programme, 382400},
		{H0, 6, false, Wish{Coding: MPEG, Compat6B: true}, 374400},
		{H0, 6, false, Wish{Coding: MPEG, Channels: 2}, 126400},
		{H11, 24, true, programme, 334400},
		{H12, 30, false, programme, 382400},
		{None, 2, false, programme, 128000},
		{None, 3, true, programme, 168000},
		{None, 2, true, Wish{Coding: MuLaw}, 56000},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			source := &feed{}
			a := mustNew(t, Config{Framing: c.f, Channels: c.width, Restricted: c.restricted, Sends: true, Wish: c.wish, Source: source})
			line := make([]byte, 12*h221.Multiframe*c.width)
			ready := uint(0)
			for p := range slices.Chunk(line, 33*c.width) {
				if a.Transmit(p); !a.Ready() {
					ready = source.n
				}
			}
			if !a.Ready() || a.MultiframeRemaining() != 0 {
				t.Fatalf("ready %v, %d octets to go", a.Ready(), a.MultiframeRemaining())
			}
			cfg := Config{Framing: None, Channels: c.width, Restricted: c.restricted, Wish: c.wish}
			if c.f != None {
				line = line[1001:]
				f, width, ok := Detect(line)
				if !ok || f != c.f || width != c.width {
					t.Fatalf("Detect = %v, %d, %v", f, width, ok)
				}
				cfg = Config{Framing: f, Channels: width}
			}
			e := &ear{}
			cfg.Receives, cfg.Sink = true, e
			b := mustNew(t, cfg)
			b.Receive(isdn.Block{Octets: line})
			if len(e.modes) != 1 || e.mode.BitRate != c.rate || e.wrong > 10 || uint(e.run) < source.n-ready-100 {
				t.Errorf("modes %+v; %d wrong, the last %d right of %d", e.modes, e.wrong, e.run, source.n-ready)
			}
			var s Status
			if b.Status(&s); s.CRC4Errors > 0 || s.Framing != c.f || s.Restricted != c.restricted || s.Fault != "" {
				t.Errorf("%+v", s)
			}
		})
	}
}

func TestDelayIsUnderAMillisecond(t *testing.T) {
	r := call(t, 2)
	r.block = 1
	sent, heard := r.a.feed.switches[1], r.b.ear.switches[1]
	for range 2 * h221.Multiframe {
		// One octet may be split between two octet times.
		if r.tick(); (r.a.feed.n-sent)-(r.b.ear.n-heard) > 1 {
			t.Fatalf("%d octets read, %d written", r.a.feed.n-sent, r.b.ear.n-heard)
		}
	}
}

func TestSpeechModes(t *testing.T) {
	for _, restricted := range []bool{false, true} {
		r := newRig(t, 2, Config{Restricted: restricted, Wish: Wish{Coding: MuLaw}}, Config{Wish: Wish{Coding: G722}})
		framed, whole := 56000, 64000
		if restricted {
			framed, whole = 48000, 56000
		}
		r.until(3, "G.711 as the programme", r.b.hears(MuLaw, framed))
		r.until(1, "talkback", r.a.hears(G722, framed))
		r.until(0.3, "readiness", r.a.Ready)
		for _, c := range []struct {
			wish Wish
			rate int
		}{
			{Wish{Coding: ALaw, Unframed: true}, whole},
			{Wish{Coding: G722, Unframed: true}, whole},
			{Wish{Coding: G722, BitRate: 48000}, 48000},
			{Wish{Coding: MPEG, Unframed: true}, whole},
			{Wish{Coding: MPEG, Unframed: true, FEC: 2}, whole},
			{programme, 2 * (framed + 6400)},
			{Wish{Coding: MuLaw, Unframed: true}, whole},
			{Wish{Coding: ALaw}, framed},
		} {
			r.request(r.a, c.wish)
			r.until(1.5, "change", func() bool {
				if !r.a.Ready() {
					r.fatalf("a change of mode made the end unready")
				}
				return r.b.hears(c.wish.Coding, c.rate)() && r.b.ear.mode.FEC == c.wish.FEC && r.a.send.current.Audio == r.a.send.target.Audio
			})
			r.run(0.1)
			r.clean(12)
			if r.a.status().Fault+r.b.status().Fault != "" {
				r.fatalf("mode %+v", r.b.ear.mode)
			}
		}
		if r.b.ear.longest > 0 || r.b.told("no framing") > 0 {
			r.fatalf("an announced unframed mode was taken for a fault")
		}
	}
}

func TestBothUnframedAndBack(t *testing.T) {
	whole := Wish{Coding: MPEG, Unframed: true}
	r := newRig(t, 1, Config{Wish: whole}, Config{Wish: whole})
	r.until(2.5, "Au-64k", r.b.hears(MPEG, 64000))
	r.until(1, "Au-64k back", r.a.hears(MPEG, 64000))
	r.clean(15)
	r.request(r.a, programme)
	r.until(0.2, "the frame again", r.b.hears(MPEG, 62400))
	if r.b.ear.longest > 0.06*second {
		t.Errorf("the way back cost %g octet times", r.b.ear.longest)
	}
	r.clean(5)
	// The command for an unframed mode is sent once. If it is lost, the
	// receiver asks for a new exchange, which brings the frame back.
	r.request(r.b, programme)
	r.request(r.a, whole)
	r.until(2, "command", func() bool { return r.a.tx.Pending() > 0 && r.a.send.coming.AudioRate() == 64000 })
	r.a.wire.routes[0].fail = erased
	r.run(0.1)
	r.a.wire.routes[0].fail = working
	r.until(6, "recovery", r.b.hears(MPEG, 64000))
	r.run(4)
	r.clean(5)
}

func TestCapabilitiesBoundTheMode(t *testing.T) {
	g711 := h242.Caps{}.With(h221.CapALaw, h221.Cap1B)
	mpeg := g711.With(h221.Cap1B+2, h221.CapISO1B+1, h221.CapLayer1+1, h221.Cap32kHz, h221.CapProtection1+2)
	for _, c := range []struct {
		caps h242.Caps
		wish Wish
		want Mode
	}{
		{g711, Wish{Coding: MPEG, MuLaw: true}, Mode{Coding: ALaw, BitRate: 56000}},
		{g711.With(h221.CapG722), programme, Mode{Coding: G722, BitRate: 56000}},
		{g711.With(h221.CapG722Mode1), Wish{Coding: G722}, Mode{Coding: G722, BitRate: 64000}},
		{mpeg, Wish{Coding: MPEG, Layer: 3, FEC: 2, LSD: 300}, Mode{Coding: MPEG, BitRate: 124800, FEC: 3, Layer: 2, SampleRate: 32000}},
	} {
		r := newRig(t, 3, Config{Wish: c.wish}, Config{Caps: c.caps})
		r.until(3, "programme", r.a.Ready)
		if s := r.a.status(); s.Send != c.want || s.FarCaps != c.caps || s.SendLSD != 0 || len(r.a.feed.modes) != 2 {
			r.fatalf("sending %+v to an end with %v", r.a.feed.modes, s.FarCaps)
		}
		if r.a.ear.mode.Coding != Off || len(r.b.feed.modes) > 0 {
			t.Error("an end with no return feed sent audio")
		}
	}
}

func TestModesOnTheWayFit(t *testing.T) {
	fits := func(m Mode) bool {
		return m.Coding != MPEG || (m.Layer == 2 || m.BitRate <= 320000) && (m.FEC < 3 || m.BitRate > 48000)
	}
	wishes := []Wish{
		{Coding: MPEG, FEC: 1}, {Coding: MPEG, Layer: 3, FEC: 3}, {Coding: MPEG, BitRate: 32000, FEC: 1},
		{Coding: MPEG, FEC: 3, SampleRate: 32000}, {Coding: MPEG, Layer: 3, BitRate: 40000}, {Coding: MPEG, BitRate: 40000},
	}
	r := newRig(t, 6, Config{Wish: programme, Fits: fits}, Config{})
	r.until(2, "programme", r.a.Ready)
	for _, from := range wishes {
		for _, w := range wishes {
			for _, w := range []Wish{from, w} {
				r.request(r.a, w)
				r.run(0.25)
				if m := r.a.feed.mode; m.FEC != w.FEC || m.Layer != max(w.Layer, 2) || w.Layer == 3 && w.BitRate == 0 && m.BitRate != 320000 {
					r.fatalf("%+v gave %+v", w, m)
				}
			}
		}
	}
	for _, m := range r.a.feed.modes {
		if !fits(m) || m.Layer == 3 && m.FEC == 1 {
			t.Errorf("passed through %+v", m)
		}
	}
}

func TestSpeechBearer(t *testing.T) {
	cfg := Config{Bearer: isdn.SpeechMuLaw, Wish: programme}
	r := newRig(t, 1, cfg, cfg)
	r.until(0.02, "speech", r.b.hears(MuLaw, 64000))
	r.clean(1)
	if s := r.a.status(); s.Phase != Plain || !r.a.Ready() || s.Send != (Mode{Coding: MuLaw, BitRate: 64000}) {
		t.Errorf("%+v", s)
	}
}

func TestFarEndThatNeverFrames(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, c := range []struct {
		name string
		wish Wish
		mask byte // of the far end's octets, before A-law's inversion
		want Coding
	}{
		{"telephone", programme, 0xBF, ALaw},
		{"G.722 codec", Wish{Coding: G722}, 0xFF, G722},
		{"coded audio, which must not be played as G.711", programme, 0xFF, MPEG},
	} {
		k, source := &tape{}, &feed{}
		end := mustNew(t, Config{Channels: 1, Sends: true, Receives: true, Wish: c.wish, Sink: k, Source: source})
		in, out := make([]byte, 160), make([]byte, 160)
		for i := range 12 * 50 {
			for j := range in {
				in[j] = byte(random.Uint32())&c.mask ^ 0x55
			}
			end.Receive(isdn.Block{Octets: in})
			if end.Transmit(out); i == 125 && c.want != MPEG && !end.Ready() {
				t.Errorf("%s: not ready after 2.5 s", c.name)
			}
		}
		if len(k.modes) != 1 || k.modes[0].Coding != c.want || k.gaps != 2*second || len(k.audio) != 10*second || !bytes.HasSuffix(k.audio, in) {
			t.Errorf("%s: modes %+v, %d octets after a gap of %d", c.name, k.modes, len(k.audio), k.gaps)
		}
		if c.want != MPEG && (source.mode != Mode{Coding: c.want, BitRate: 64000} || out[159] != source.past[(source.n-1)&15]) {
			t.Errorf("%s: sending %+v", c.name, source.modes)
		}
	}
}

func TestFramingAfterLongNoise(t *testing.T) {
	r := newRig(t, 2, Config{Wish: programme}, Config{Wish: Wish{Coding: G722}})
	r.fail(0, noise)
	r.fail(1, noise)
	r.run(15)
	r.fail(0, working)
	r.fail(1, working)
	r.until(4, "programme", r.b.hears(MPEG, 124800))
	r.until(2, "talkback", r.a.hears(G722, 56000))
}

func TestLowSpeedData(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	text := make([]byte, 20000)
	for i := range text {
		text[i] = byte(random.Uint32())
	}
	for code := h221.LSD300; code <= h221.LSD62k; code++ {
		rate := h221.Multiplex{Data: code}.DataRate()
		var waiting, got []byte
		wish := Wish{Coding: MPEG, LSD: rate}
		if _, err := Resolve(H221, 3, false, wish); err != nil {
			wish.Coding = Off
		}
		in := func(p []byte) int {
			n := copy(p, waiting)
			waiting = waiting[n:]
			return n
		}
		r := newRig(t, 3, Config{Wish: wish, DataIn: in}, Config{DataOut: func(p []byte) { got = append(got, p...) }})
		r.block = 1 + rate%97
		r.until(2, "programme", r.a.Ready)
		for _, part := range [][]byte{text[:3], text[3 : rate/10+3]} {
			waiting = part
			r.clean(0.1 + float64(len(part))*10/float64(rate))
		}
		if !bytes.Equal(got, text[:rate/10+3]) || r.b.status().ReceiveLSD != rate {
			r.fatalf("LSD %d: %d bytes of %d", rate, len(got), rate/10+3)
		}
	}
}

func TestLoopsAndAlarm(t *testing.T) {
	r := call(t, 2)
	r.request(r.b, Wish{Coding: G722})
	r.a.Loop(AudioLoop)
	r.a.SetAlarm(true)
	r.until(1, "alarm", func() bool { s := r.b.status(); return s.Loop == AudioLoop && s.FarAlarm && s.Fault != "" })
	r.a.SetAlarm(false)
	r.a.Loop(DigitalLoop)
	r.until(1, "our own programme", r.a.hears(MPEG, 124800))
	r.run(1)
	r.clean(20)
	if a, b := r.a.status(), r.b.status(); a.Loop != NoLoop || a.FarLoop != DigitalLoop || b.Loop != DigitalLoop || b.FarAlarm {
		r.fatalf("%+v\n%+v", a, b)
	}
	r.a.Loop(NoLoop)
	r.until(1, "the far end again", r.a.hears(G722, 56000))
	r.run(1)
	r.clean(10)
	if r.a.told("loop on") > 0 {
		r.fatalf("the end that asked for the loop obeyed its own echo")
	}
}
