package terminal

import (
	"slices"
	"testing"

	"github.com/j52/j52/h221"
	"github.com/j52/j52/isdn"
)

// still is a Source and a Sink that cost nothing.
type still struct{}

func (still) Switch(Mode)          {}
func (still) Read([]byte)          {}
func (still) Write([]byte, []bool) {}
func (still) Gap(int)              {}

var benchLines = []struct {
	name         string
	f            Framing
	width, block int
	rate         int
}{
	{"1B", H221, 1, isdn.MaxBlock, 0},
	{"2B", H221, 2, isdn.MaxBlock, 0},
	{"2B-5ms", H221, 2, 40, 0},
	{"2B-112k", H221, 2, isdn.MaxBlock, 112000},
	{"6B", H221, 6, isdn.MaxBlock, 0},
	{"H0", H0, 6, isdn.MaxBlock, 0},
}

// cycle is the period of the multiframe numbering, in octet times.
const cycle = 2 * h221.MaxSkew

func reportSpeed(b *testing.B) {
	b.ReportMetric(float64(b.N)*cycle/second/b.Elapsed().Seconds(), "x-real-time")
}

func BenchmarkTransmit(b *testing.B) {
	for _, c := range benchLines {
		b.Run(c.name, func(b *testing.B) {
			t := mustNew(b, Config{Framing: c.f, Channels: c.width, Sends: true, Wish: Wish{Coding: MPEG, BitRate: c.rate}, Source: still{}})
			p := make([]byte, c.block*c.width)
			for b.Loop() {
				for range cycle / c.block {
					t.Transmit(p)
				}
			}
			reportSpeed(b)
		})
	}
}

func BenchmarkReceive(b *testing.B) {
	for _, c := range benchLines {
		b.Run(c.name, func(b *testing.B) {
			line := make([]byte, cycle*c.width)
			a := mustNew(b, Config{Framing: c.f, Channels: c.width, Sends: true, Wish: Wish{Coding: MPEG, BitRate: c.rate}, Source: &feed{}})
			a.Transmit(line)
			t := mustNew(b, Config{Channels: c.width, Receives: true, Sink: still{}})
			for b.Loop() {
				for p := range slices.Chunk(line, c.block*c.width) {
					t.Receive(isdn.Block{Octets: p})
				}
			}
			reportSpeed(b)
		})
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, cfg := range []Config{
		{Channels: 2, Wish: Wish{Coding: MPEG, LSD: 1200}},
		{Channels: 2, Wish: Wish{Coding: G722, Unframed: true}},
		{Channels: 6, Framing: H0, Wish: programme},
		{Channels: 2, Framing: None, Restricted: true, Wish: programme},
	} {
		cfg.Sends, cfg.Receives, cfg.Source, cfg.Sink = true, true, still{}, still{}
		cfg.DataIn, cfg.DataOut, cfg.Events = func(p []byte) int { return len(p) }, func([]byte) {}, func(Event) {}
		ends := [2]*Terminal{mustNew(t, cfg), mustNew(t, cfg)}
		w, p := newWire(cfg.Channels, 1), make([]byte, 100*cfg.Channels)
		w.ber = 1e-4
		var s Status
		run := func() {
			for i := range 800 {
				if w.routes[0].fail = working; i == 500 {
					w.routes[0].fail = erased
				}
				ends[i%2].Transmit(p)
				ends[1-i%2].Receive(isdn.Block{Octets: p, Lost: w.carry(p).Lost})
				ends[i%2].Status(&s)
			}
		}
		if n := testing.AllocsPerRun(10, run); n > 0 || !ends[0].Ready() {
			t.Errorf("%+v: %g allocations, ready %v", cfg.Wish, n, ends[0].Ready())
		}
	}
}
