package rsfec

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomUnit(tb testing.TB, rng *rand.Rand, l Layout, size int) []byte {
	tb.Helper()
	unit := make([]byte, l.ParitySize()+size)
	for i := range unit {
		unit[i] = byte(rng.Uint32())
	}
	if err := l.Encode(unit[:l.ParitySize()], unit[l.ParitySize():]); err != nil {
		tb.Fatal(err)
	}
	return unit
}

func TestKnownParity(t *testing.T) {
	for _, c := range []struct {
		words, size int
		want        string
	}{
		{1, 42, "79 CE 1A 38"},
		{3, 10, "85 04 B9 47 D9 63 4D 01 BF 01 AE 93"}, // the shape of Figure A.8
	} {
		frame, parity := make([]byte, c.size), make([]byte, 4*c.words)
		for i := range frame {
			frame[i] = byte(i + 1)
		}
		err := Layout{Words: c.words}.Encode(parity, frame)
		if got := fmt.Sprintf("% X", parity); err != nil || got != c.want {
			t.Errorf("L=%d: %s, %v; want %s", c.words, got, err, c.want)
		}
	}
}

func TestAnyErrataWithinTheBoundAreCorrected(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for trial := range 4000 {
		l := Layout{Words: 1 + rng.IntN(12)}
		size := l.Words + rng.IntN(l.Words*250)
		want := randomUnit(t, rng, l, size)
		unit, lost, damaged := slices.Clone(want), make([]bool, len(want)), 0
		for w := range l.Words {
			var places []int
			for j := w; j < len(unit); j += l.Words {
				places = append(places, (j+l.ParitySize())%len(unit))
			}
			rng.Shuffle(len(places), func(i, j int) { places[i], places[j] = places[j], places[i] })
			mix := [][2]int{{2, 0}, {0, 4}, {1, 2}, {1, 1}, {1, 0}, {0, 3}, {0, 1}, {0, 0}}[(trial+w)%8]
			for _, at := range places[:mix[0]] {
				unit[at] ^= byte(1 + rng.IntN(255))
			}
			for _, at := range places[mix[0]:][:mix[1]] {
				unit[at], lost[at] = byte(rng.IntN(2))*unit[at], true
			}
			damaged += mix[0] + mix[1]
		}
		res, err := l.Correct(unit, lost)
		if err != nil || res.Failed != 0 || res.Corrected != damaged || !bytes.Equal(unit, want) || slices.Contains(lost, true) {
			t.Fatalf("trial %d, %+v over %d octets with %d damaged: %+v, %v", trial, l, size, damaged, res, err)
		}
	}
}

// Appendix II: a burst of up to (2L-1)·8+1 bits in a frame is corrected.
func TestBurstBound(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, m := range []Mode{Mode2, Mode3} {
		l := m.Layout(Stream{LineRate: 124800, SampleRate: 48000})
		want := randomUnit(t, rng, l, 374-l.ParitySize())
		burst := (2*l.Words-1)*8 + 1
		for start := 8 * l.ParitySize(); start+burst <= 8*len(want); start++ {
			unit := slices.Clone(want)
			for bit := start; bit < start+burst; bit++ {
				unit[bit/8] ^= 0x80 >> (bit % 8)
			}
			if res, _ := l.Correct(unit, nil); !bytes.Equal(unit, want) {
				t.Fatalf("mode %d, burst at bit %d: %+v", m, start, res)
			}
		}
	}
}

func TestOverloadIsNeverReportedAsSound(t *testing.T) {
	rng, l := rand.New(rand.NewPCG(5, 5)), Layout{Words: 1}
	for range 3000 {
		unit := randomUnit(t, rng, l, 168)
		for _, at := range rng.Perm(len(unit))[:3] {
			unit[at] ^= byte(1 + rng.IntN(255))
		}
		before := slices.Clone(unit)
		res, _ := l.Correct(unit, nil)
		if res.Failed+res.Unconfirmed != 1 || res.Failed == 1 && !bytes.Equal(unit, before) {
			t.Fatalf("three errors gave %+v", res)
		}
	}
	unit := randomUnit(t, rng, l, 20)
	lost := append(slices.Repeat([]bool{true}, 5), make([]bool, 19)...)
	if res, _ := l.Correct(unit, lost); res.Failed != 1 || !lost[0] {
		t.Errorf("five erasures gave %+v", res)
	}
}

func TestLayouts(t *testing.T) {
	for _, c := range []struct {
		mode Mode
		s    Stream
		want Layout
	}{
		{Mode0, Stream{124800, 48000, 2, 128000}, Layout{}},
		{Mode2, Stream{114667, 48000, 2, 128000}, Layout{Words: 2}}, // Figure A.7: 2 (172,168)
		{Mode3, Stream{122667, 48000, 2, 128000}, Layout{Words: 8}}, // Figure A.7: 8 (46,42)
		{Mode3, Stream{124800, 48000, 2, 128000}, Layout{Words: 9}},
		{Mode2, Stream{80000, 48000, 1, 80000}, Layout{Words: 2}}, // one word would be 240 long
		{Mode1, Stream{62400, 48000, 1, 64000}, Layout{Words: 1, Start: 2, Length: 83}},
		{Mode1, Stream{62400, 48000, 2, 64000}, Layout{Words: 1, Start: 2, Length: 51}},
		{Mode1, Stream{62400, 32000, 2, 64000}, Layout{Words: 1, Start: 2, Length: 74}},
		{Mode1, Stream{224000, 32000, 2, 224000}, Layout{Words: 2, Start: 2, Length: 178}},
		{Mode1, Stream{32000, 48000, 2, 0}, Layout{Words: 2, Start: 2, Length: 86}},
	} {
		if got := c.mode.Layout(c.s); got != c.want {
			t.Errorf("mode %d, %+v: %+v, want %+v", c.mode, c.s, got, c.want)
		}
	}
}

func TestWrongSizes(t *testing.T) {
	for _, c := range []struct {
		l    Layout
		size int
	}{{Layout{Words: 1}, 252}, {Layout{Words: 65}, 300}, {Layout{Words: 1, Start: 9}, 8}, {Layout{Words: 1, Start: -1}, 8}} {
		unit := make([]byte, c.l.ParitySize()+c.size)
		_, err := c.l.Correct(unit, nil)
		if !errors.Is(err, ErrSize) || !errors.Is(c.l.Encode(unit[:c.l.ParitySize()], unit[c.l.ParitySize():]), ErrSize) {
			t.Errorf("%+v over %d octets was accepted", c.l, c.size)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	l := Layout{Words: 9}
	unit, lost := randomUnit(t, rand.New(rand.NewPCG(6, 6)), l, 338), make([]bool, 374)
	if n := testing.AllocsPerRun(10, func() {
		unit[50]++
		lost[70] = true
		_, _ = l.Correct(unit, lost)
		_ = l.Encode(unit[:36], unit[36:])
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkCorrectCleanFrame(b *testing.B) {
	l := Layout{Words: 9}
	unit := randomUnit(b, rand.New(rand.NewPCG(7, 7)), l, 338)
	for b.Loop() {
		_, _ = l.Correct(unit, nil)
	}
}
