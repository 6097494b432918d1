package quant

import (
	"math"
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/huffman"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

var layouts = syntax.LayoutsAt(48000)

// falling returns a granule of noise that falls by 60 dB, under a mask that falls by 40.
func falling(seed uint64, block syntax.BlockType) *Granule {
	random, g := rand.New(rand.NewPCG(seed, 0)), new(Granule)
	for i := range 384 { // below the top band, which no scale factor can make finer
		g.Lines[i] = float32(0.1 * random.NormFloat64() * math.Exp(-0.012*float64(i)))
		g.Weight[i] = float32(100 * math.Exp(0.016*float64(i)))
	}
	g.Load(layouts, block, false)
	return g
}

func near(t *testing.T, what string, got, want, tolerance float32) {
	t.Helper()
	if !(math.Abs(float64(got-want)) <= float64(tolerance)) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func TestStructuresAreAsTheKernelsTakeThem(t *testing.T) {
	if unsafe.Offsetof(terms{}.weight) != 3*4*584 || unsafe.Offsetof(rounding{}.guess) != 2*4*584 ||
		unsafe.Offsetof(ladder{}.inverse) != 2*4*128 || unsafe.Offsetof(tariff{}.rise) != 32 || unit != 64 || maxGain != 1<<18 ||
		vital != 4096 || dear != 256 || maxScore != 1<<19 {
		t.Error("the generator's constants must change too")
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	g := falling(1, syntax.Normal)
	var plain terms
	expandPlain(&plain, &g.Lines, &g.Weight)
	if plain != g.terms {
		t.Error("expand differs")
	}
	want := demandPlain(&g.Lines, &g.Weight, demandScale/0.001) / 2
	near(t, "demand", Demand(&g.Lines, &g.Weight, 0.001), want, want/1e4)

	for i, b := range layouts.Long.Bands[:21] {
		var s summary
		summarisePlain(&s, &plain, b.Start, b.End)
		near(t, "energy", g.bands[i].energy, s.energy, s.energy/1e4)
		near(t, "spread", g.bands[i].spread, s.spread, s.spread/1e4)
		near(t, "peak", g.bands[i].peak, s.peak, 0)
		for first := 72; first < 104; first += lanes {
			price := s.spread * levels.root[first+4] * levels.root[first+4] / float32(b.End-b.Start) / 20
			var got, want outcome
			try(&got, &plain, b.Start, b.End, first, price)
			tryPlain(&want, &plain, b.Start, b.End, first, price)
			for l := range lanes {
				near(t, "noise", got.noise[l], want.noise[l], want.noise[l]/100)
				near(t, "shrink", got.shrink[l], want.shrink[l], s.energy/1e4)
				near(t, "bits", got.bits[l], want.bits[l], 0.01)
				near(t, "octaves", got.octaves[l], want.octaves[l], 0.01)
			}
			appraised := band{start: b.Start, end: b.End, summary: s, boost: 1.5}
			twin := appraised
			appraise(&appraised, &want)
			appraisePlain(&twin, &want)
			for l := range lanes {
				near(t, "appraised noise", appraised.noise[l], twin.noise[l], twin.noise[l]/1e4)
				near(t, "appraised bits", appraised.bits[l], twin.bits[l], 0.01)
			}
			var r, rWant rounding
			round(&r, &plain, b.Start, b.End, first, unit/price)
			roundPlain(&rWant, &plain, b.Start, b.End, first, unit/price)
			for j := b.Start; j < b.End; j++ {
				near(t, "floor", float32(r.floor[j]), float32(rWant.floor[j]), 0)
				near(t, "gain", float32(r.gain[j]), float32(rWant.gain[j]), 1)
				near(t, "guess", float32(r.guess[j]), float32(rWant.guess[j]), 0)
			}
		}
	}

	for price := float32(1e-9); price < 1e3; price *= 10 {
		g.Trial(price)
		for i := range layouts.Long.Bands {
			var got, want scoreRow
			var v, vWant verdict
			b := &g.bands[i]
			score(&got, &v, b, 3/price, 9*b.energy/price)
			scorePlain(&want, &vWant, b, 3/price, 9*b.energy/price)
			near(t, "best lane", float32(v.best%lanes), float32(vWant.best%lanes), 0)
			near(t, "saving", v.saving, vWant.saving, 0.01+fastmath.Abs(v.saving)/1e6)
			for l := range want {
				near(t, "score", float32(got[l]), float32(want[l]), 2+float32(want[l])/1e6)
			}
		}
	}

	var row scoreRow
	copy(row[scoreAt:], []int32{3, 1, 4, 15, 9, 2, 6, 5})
	for at := scoreAt - lanes + 1; at < scoreAt+lanes+30; at++ {
		var got, want totals
		for stride := 1; stride <= 2; stride++ {
			gather(&got, &row, at, stride, at+lanes-8*stride > scoreAt)
			if gatherPlain(&want, &row, at, stride); got != want {
				t.Fatalf("gather at %d by %d gives %v, want %v", at, stride, got, want)
			}
		}
	}
}

// Each fourfold fall in price should buy more bits and much less noise, and the
// plan should foresee the bits.
func TestPriceTradesBitsForNoise(t *testing.T) {
	for _, block := range []syntax.BlockType{syntax.Normal, syntax.Short} {
		g := falling(2, block)
		lastBits, lastNoise := 0, float32(math.MaxFloat32)
		for price := float32(1e-2); price > 1e-6; price /= 4 {
			g.Trial(price)
			planned := g.Plan(price)
			n := g.Code(price)
			var w bits.Writer
			if g.Write(&w); w.Pos() != n {
				t.Fatalf("wrote %d bits, counted %d", w.Pos(), n)
			}
			near(t, "the plan", planned, float32(n), 0.5*float32(n))
			var noise float32
			for i, b := range g.layout.Bands {
				for j := b.Start; j < b.End; j++ {
					e := g.terms.size[j] - huffman.Magnitude[g.values[j]]*syntax.Step(g.Side.Gain(&b, g.scalefacs[i]))
					noise += g.Weight[j] * e * e
				}
			}
			if n <= lastBits || noise > lastNoise/2 {
				t.Fatalf("price %v: %d bits and noise %v, after %d and %v", price, n, noise, lastBits, lastNoise)
			}
			lastBits, lastNoise = n, noise
		}
	}
}

func TestCompressFindsTheFirstOfTheBest(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 2000 {
		c := classes{count: [5]int32{2, 1}}
		for class := range c.sums {
			for i := range 5 * lanes {
				c.sums[class][i/lanes][i%lanes] = unit * random.Int32N(12)
			}
		}
		want, wantLane, wantCode := int32(-1), 0, 0
		for code, slen := range syntax.Slen {
			for l := range lanes {
				saving := c.sums[0][slen[0]][l] + c.sums[1][slen[1]][l] + c.sums[syntax.Unscaled][0][l] - unit*int32(2*slen[0]+slen[1])
				if saving > want {
					want, wantLane, wantCode = saving, l, code
				}
			}
		}
		if got, lane, code := c.compress(&layouts.Long, -1); got != want || lane != wantLane || int(code) != wantCode {
			t.Fatalf("%d in lane %d with code %d; want %d, %d and %d", got, lane, code, want, wantLane, wantCode)
		}
	}
}
