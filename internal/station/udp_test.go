package station_test

import (
	"bytes"
	"fmt"
	"math"
	"net/netip"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/drift"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/network/dgram"
	"github.com/j52/j52/internal/network/dgram/dgramtest"
	"github.com/j52/j52/internal/network/netem"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/settings"
	"github.com/j52/j52/internal/test/simnet"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/udp"
)

// An internet carries the bench's main line by the real UDP protocol, in memory,
// with 20 ms each way.
type internet struct {
	dgramtest.Net
	mu        sync.Mutex
	began     time.Time
	out, back *netem.Model
}

// A host is one end's place on an internet.
type host struct {
	*internet
	address netip.Addr
}

func (h host) Bind(a netip.AddrPort) (dgram.Socket, error) {
	return h.Net.Bind(netip.AddrPortFrom(h.address, a.Port()))
}

func (b *bench) internet() *internet {
	n := new(internet)
	studio, field := host{n, netip.MustParseAddr("192.0.2.1")}, host{n, netip.MustParseAddr("198.51.100.1")}
	n.set(netem.Faults{})
	n.SetPath(func(d *dgramtest.Datagram) {
		n.mu.Lock()
		defer n.mu.Unlock()
		way := n.out
		if d.From.Addr() == studio.address {
			way = n.back
		}
		var lost bool
		d.Delay, lost = way.Pass(time.Since(n.began), len(d.Data))
		if lost {
			d.Data = nil
		}
	})
	b.open = func(s lines.Config) (isdn.Port, error) {
		if s.Spec != mainLine {
			return b.net.Open(s)
		}
		c := udp.Config{Address: "192.0.2.1:5252", Channels: s.Channels, MinBuffer: s.MinBuffer, Open: true, Network: studio}
		if s.Framing == terminal.None {
			c.Profile = 4
		}
		if s.Dials {
			c.Network = field
			return udp.Dial(c)
		}
		return udp.Listen(c)
	}
	return n
}

// set gives both directions some faults from now on.
func (n *internet) set(f netem.Faults) {
	n.mu.Lock()
	defer n.mu.Unlock()
	f.Delay = 20 * ms
	n.began, n.out, n.back = time.Now(), netem.NewModel(f, 1), netem.NewModel(f, 2)
}

func (n *internet) cut(length time.Duration) { n.set(netem.Faults{Cut: netem.Window{Until: length}}) }

func minBuffer(d time.Duration) option {
	return func(r *settings.Request) { r.Options.MinBuffer.Duration = d }
}

func toFile(r *settings.Request) { r.Options.Output = []string{"heard.wav"} }

// sendFile sends 4 s, with an outage from when it is so far in, and returns what arrives.
func sendFile(t *testing.T, at, outage time.Duration, atField, atStudio option) (heard []byte) {
	onBench(t, func(b *bench) {
		n, name := b.internet(), b.recording(4*s)
		studio, field := b.studio(once, toFile, atStudio), b.field(once, input(name), atField)
		b.within(25*s, "starting", func() bool { return field.Snapshot().State == control.OnAir })
		b.wait(at)
		n.cut(outage)
		if outage >= 3*s {
			b.wait(outage - 100*ms)
			field.mustBe(control.Lost)
		}
		b.within(20*s, "finishing", func() bool { return field.ended() && studio.ended() })
		if field.err != nil || studio.err != nil || field.logged("missing|no audio yet")+studio.logged("no audio yet") > 0 {
			b.Errorf("the ends gave %v and %v", field.err, studio.err)
		}
		heard = b.read("heard.wav")
	})
	return heard
}

func TestFileArrivesExactAcrossAnOutage(t *testing.T) {
	skipIfShort(t)
	standby := t.TempDir() + "/standby.wav"
	onBench(t, func(b *bench) {
		if err := os.WriteFile(standby, b.read(b.recording(s)), 0o600); err != nil {
			b.Fatal(err)
		}
	})
	plain := func(*settings.Request) {}
	fallback := func(r *settings.Request) { r.Options.Fallback, r.Options.FallbackAfter.Duration = standby, 2500*ms }
	for name, ends := range map[string][2]option{
		"framed": {plain, plain}, "with a fallback at the studio": {plain, fallback},
		"unframed": {func(r *settings.Request) { r.Coding.Framing = "none" }, plain},
	} {
		clean := sendFile(t, 0, 0, ends[0], ends[1])
		if len(clean) < 4*48000*4 {
			t.Fatalf("%s: %d octets from a clean call", name, len(clean))
		}
		for _, at := range []time.Duration{s, 3880 * ms} {
			for _, outage := range []time.Duration{500 * ms, 3 * s, 20 * s} {
				if heard := sendFile(t, at, outage, ends[0], ends[1]); !bytes.Equal(heard, clean) {
					t.Errorf("%s, out for %v at %v: %d octets differ from the clean call's %d", name, outage, at, len(heard), len(clean))
				}
			}
		}
	}
	clean := sendFile(t, 0, 0, plain, plain)
	for i, ends := range [][2]option{{plain, minBuffer(10 * s)}, {minBuffer(10 * s), plain}, {minBuffer(10 * s), minBuffer(10 * s)}} {
		if heard := sendFile(t, 0, 0, ends[0], ends[1]); !bytes.Equal(heard, clean) {
			t.Errorf("long buffers %d: %d octets differ from the clean call's %d", i, len(heard), len(clean))
		}
	}
}

func TestOnceGivesUpOnAWholeFileInTheEnd(t *testing.T) {
	skipIfShort(t)
	onBench(t, func(b *bench) {
		n := b.internet()
		b.studio()
		field := b.field(once, input(b.recording(4*s)))
		b.wait(3 * s)
		n.cut(netem.Forever)
		if took := b.within(70*s, "giving up", field.ended); field.err == nil || took < 59*s {
			b.Errorf("it ended after %v with %v", took, field.err)
		}
	})
}

func TestLongBufferCoversAnOutage(t *testing.T) {
	skipIfShort(t)
	for _, atField := range []time.Duration{0, 10 * s} {
		onBench(t, func(b *bench) {
			n, backup := b.internet(), withBackup(paidLine, time.Minute)
			studio, field := b.studio(minBuffer(10*s), backup), b.field(minBuffer(atField), backup)
			b.within(35*s, "going on air", func() bool { return studio.hears(1000) && studio.Snapshot().State == control.OnAir })
			b.wait(s)
			field.mustBe(control.OnAir)
			if dialled := len(b.net.Route(paidLine).Attempts()); dialled > 0 {
				b.Errorf("the backup was dialled %d times while the buffers filled", dialled)
			}
			b.net.Route(paidLine).Set(simnet.Faults{NoAnswer: true})
			studio.ear.deadAir()
			n.cut(8500 * ms)
			b.wait(25 * s)
			if gap, r := studio.ear.deadAir(), studio.Report(); gap > 50*ms || r.FramesConcealed > 0 || r.Calls != 1 || studio.logged("msg=lost") > 0 {
				b.Errorf("%v of dead air, %d frames concealed, %d calls", gap, r.FramesConcealed, r.Calls)
			}
			field.mustBe(control.OnAir)
		})
	}
}

// A card is an output that plays through a sound card's buffer, 5 ms at a time.
type card struct {
	buffer    *drift.Buffer
	converter *resample.Converter
	began     time.Time
	heard     []float32
}

var cardFormat = pcm.Format{Rate: 48000, Channels: 1}

func newCard() *card {
	return &card{buffer: drift.New(cardFormat, false), converter: resample.NewConverter(cardFormat), began: time.Now()}
}

func (c *card) Close() error         { return nil }
func (c *card) Slip(d time.Duration) { c.buffer.Slip(d) }

func (c *card) Write(f pcm.Format, p []float32) error {
	c.buffer.Write(time.Since(c.began), c.converter.Convert(f, p))
	return nil
}

// play runs the card for a time, and returns the level of 1 kHz in each block.
func (c *card) play(length time.Duration) (levels []float64) {
	block := make([]float32, 240)
	for range length / (5 * ms) {
		time.Sleep(5 * ms)
		c.buffer.Read(time.Since(c.began), block)
		c.heard = append(c.heard, block...)
		level, _, _ := pcmtest.Fit(block, 1000.0/48000)
		levels = append(levels, level)
	}
	return levels
}

// A speaker is a live source of line-up tone that can pause.
type speaker struct {
	mu     sync.Mutex
	paused bool
	made   int
	gain   float64
	// spoke is when it last gave any sound.
	spoke time.Time
}

func (v *speaker) pause(on bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.paused = on
}

func (v *speaker) fill(p []float32) {
	v.mu.Lock()
	defer v.mu.Unlock()
	target := lineUp
	if v.paused {
		target = 0
	} else {
		v.spoke = time.Now()
	}
	for ; len(p) > 0; p, v.made = p[2:], v.made+1 {
		v.gain += (target - v.gain) / 50
		p[0] = float32(v.gain * math.Sin(2*math.Pi*float64(v.made)/48))
		p[1] = p[0]
	}
}

// A show is a speaker on air to a card.
type show struct {
	*internet
	*card
	voice         speaker
	field, studio *end
}

func (b *bench) show() *show {
	w := &show{internet: b.internet(), card: newCard()}
	w.studio = b.studio(func(r *settings.Request) { r.Sink = w.card })
	w.field = b.field(func(r *settings.Request) { r.Options.Input, r.Generator = "", w.voice.fill })
	// The line gives up its starting cushion in the first pause after 20 s.
	w.voice.pause(true)
	w.play(23 * s)
	w.voice.pause(false)
	w.play(s)
	return w
}

// delay returns the mean time from speaker to card, over six short gaps.
func (w *show) delay() (mean time.Duration) {
	for range 6 {
		w.voice.pause(true)
		for level := lineUp; level > lineUp/2; {
			level = w.play(5 * ms)[0]
		}
		w.voice.mu.Lock()
		mean += time.Since(w.voice.spoke) / 6
		w.voice.mu.Unlock()
		w.voice.pause(false)
		w.play(505 * ms)
	}
	return mean
}

func damaged(levels []float64) (length time.Duration) {
	for _, level := range levels {
		if math.Abs(level/lineUp-1) > 0.1 {
			length += 5 * ms
		}
	}
	return length
}

func TestStallsAtTheCard(t *testing.T) {
	skipIfShort(t)
	// Each outage has the most damage that it may do once the line's buffer has grown.
	for outage, most := range map[time.Duration]time.Duration{150 * ms: 0, 260 * ms: 160 * ms, 700 * ms: 700 * ms, 3 * s: 3 * s} {
		t.Run(fmt.Sprint(outage), func(t *testing.T) {
			onBench(t, func(b *bench) {
				w := b.show()
				clean := w.delay()
				var hurt [3]time.Duration
				for i := range hurt {
					w.cut(outage)
					hurt[i] = damaged(w.play(outage + 3*s))
				}
				later := w.delay()
				b.Logf("delay %v, then %v; damage %v; %d concealed, %d dropouts, card %v", clean, later, hurt, w.studio.Report().FramesConcealed, w.buffer.Dropouts(), w.buffer.Delay())
				if later > clean+215*ms || hurt[2] > most {
					b.Errorf("delay %v, then %v; damage %v", clean, later, hurt)
				}
				if step := pcmtest.MaxStep(w.heard[2*48000:]); step > 0.025 {
					b.Errorf("a step of %.3f, where the tone's own are 0.016", step)
				}
			})
		})
	}
}

func TestDelayComesBackInAPause(t *testing.T) {
	skipIfShort(t)
	onBench(t, func(b *bench) {
		w := b.show()
		clean := w.delay()
		w.cut(150 * ms)
		w.play(2 * s)
		after, dropouts := w.delay(), w.buffer.Dropouts()
		var back time.Duration
		for i := range 30 {
			w.voice.pause(true)
			w.play(s)
			w.voice.pause(false)
			w.play(400 * ms)
			if hurt := damaged(w.play(s)); hurt > 0 {
				b.Errorf("%v of the programme is damaged after pause %d", hurt, i)
			}
			back = w.delay()
			if back <= clean+15*ms {
				break
			}
		}
		b.Logf("delay %v, then %v, then %v", clean, after, back)
		if after < clean+100*ms || back > clean+15*ms || w.buffer.Dropouts() != dropouts {
			b.Errorf("delay %v, then %v, then %v; %d more dropouts", clean, after, back, w.buffer.Dropouts()-dropouts)
		}
	})
}

func TestNarrowPathStepsTheCodingDown(t *testing.T) {
	onBench(t, func(b *bench) {
		w := b.show()
		w.set(netem.Faults{Rate: 100000, RateDuring: netem.Window{Until: 30 * s}, Queue: s})
		hurt := damaged(w.play(45 * s))
		r := w.studio.Report()
		b.Logf("%v damaged, %d concealed, %d dropouts", hurt, r.FramesConcealed, w.buffer.Dropouts())
		w.field.mustLog("stepped down", "back at its full rate")
		if hurt > 1500*ms {
			b.Errorf("%v damaged", hurt)
		}
	})
}

// The command for a step of rate is in the line, and an outage can take it.
func TestStepOfRateThatWasLostIsSoonMadeGood(t *testing.T) {
	skipIfShort(t)
	for lead := 150 * ms; lead <= 600*ms; lead += 150 * ms {
		for _, outage := range []time.Duration{400 * ms, 3 * s} {
			onBench(t, func(b *bench) {
				w := b.show()
				w.set(netem.Faults{Rate: 70000, RateDuring: netem.Window{Until: lead}, Cut: netem.Window{From: lead, Until: lead + outage}})
				w.play(lead + outage + 400*ms)
				if hurt := damaged(w.play(6 * s)); hurt > 50*ms {
					b.Errorf("%v damaged well after an outage of %v that began at %v", hurt, outage, lead)
				}
			})
		}
	}
}
