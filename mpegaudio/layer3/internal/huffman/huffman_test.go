package huffman

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

func TestCodebooksAreComplete(t *testing.T) {
	for n, c := range append(codebooks[:], quadCodebooks[:]...) {
		var sum float64
		for _, length := range c.lengths {
			sum += math.Exp2(-float64(length))
		}
		if c.lengths != nil && sum != 1 {
			t.Errorf("codebook %d has a Kraft sum of %v", n, sum)
		}
	}
}

// randomGranule returns values that fall away from a random height, and their signs.
func randomGranule(random *rand.Rand) (g syntax.Granule, q Values, signs [syntax.Lines]float32) {
	height, fall := math.Exp(10*random.Float64()-2), math.Exp(4*random.Float64()+2)
	for i := range q {
		q[i] = int32(min(height*math.Exp(-float64(i)/fall)*random.ExpFloat64(), MaxValue))
		signs[i] = random.Float32() - 0.5
	}
	if random.IntN(3) == 0 {
		q[random.IntN(len(q))] = 1 << random.IntN(14)
	}
	g.Block = syntax.BlockType(random.IntN(2) * random.IntN(4))
	return g, q, signs
}

func TestDecodeReadsWhatWriteWrote(t *testing.T) {
	random, layouts := rand.New(rand.NewPCG(1, 1)), syntax.LayoutsAt(44100)
	used := map[uint8]bool{}
	for range 2000 {
		g, q, signs := randomGranule(random)
		end := Partition(&g, &q, 0, syntax.Lines)
		length := Choose(&g, &q, end, layouts)
		var w bits.Writer
		if Write(&w, &q, &signs, end, &g, layouts.Regions(&g)); w.Pos() != length {
			t.Fatalf("wrote %d bits, counted %d", w.Pos(), length)
		}
		var r bits.Reader
		var lines [syntax.Lines]float32
		r.Reset(w.Bytes(bits.MaxSize))
		if n, slack, ok := Decode(&lines, &r, length, &g, layouts.Regions(&g)); n != end || slack != 0 || !ok {
			t.Fatalf("read %d lines of %d, slack %d, ok %v", n, end, slack, ok)
		}
		for i, v := range q {
			if want := math.Copysign(float64(Magnitude[v]), float64(signs[i])); float64(lines[i]) != want {
				t.Fatalf("line %d = %v, want %v", i, lines[i], want)
			}
		}
		for _, table := range g.Table {
			used[table] = true
		}
	}
	if len(used) != 30 {
		t.Errorf("%d tables used, of 30", len(used))
	}
}

// slowCost tries every table on some pairs.
func slowCost(q []int32) int {
	best := math.MaxInt32
	for table := range uint8(32) {
		lengths, escape := PairBits(table)
		cost := 0
		for i := 0; i < len(q) && cost < best; i += 2 {
			x, y := min(q[i], 15), min(q[i+1], 15)
			if max(q[i], q[i+1]) > Limit(table) {
				cost = best
			} else if Limit(table) > 0 {
				cost += int(lengths[x<<4|y]) + escape*int(x/15+y/15)
			}
		}
		best = min(best, cost)
	}
	return best
}

func TestChooseIsOptimal(t *testing.T) {
	random, layouts := rand.New(rand.NewPCG(2, 2)), syntax.LayoutsAt(48000)
	for range 40 {
		g, q, _ := randomGranule(random)
		Partition(&g, &q, 0, syntax.Lines)
		got, want := Choose(&g, &q, 2*g.BigValues, layouts), math.MaxInt
		for regions := range 16 * 8 {
			g.Region0, g.Region1 = regions/8, regions%8
			r := layouts.Regions(&g)
			want = min(want, slowCost(q[:r[0]])+slowCost(q[r[0]:r[1]])+slowCost(q[r[1]:r[2]]))
		}
		if got != want {
			t.Fatalf("%d bits, where %d will do", got, want)
		}
	}
}

func TestGrowMatchesItsTwin(t *testing.T) {
	random, layouts := rand.New(rand.NewPCG(7, 8)), syntax.LayoutsAt(48000)
	for range 300 {
		var q Values
		for _, b := range layouts.Long.Bands {
			bound := min(int32(1)<<random.IntN(1+random.IntN(15)), MaxValue+1)
			for i := b.Start; i < b.End; i++ {
				q[i] = random.Int32N(bound)
			}
		}
		var s segments
		s.measure(&syntax.Granule{BigValues: syntax.Lines / 2}, &q, layouts)
		edge := 1 + random.IntN(s.n-1)
		for way, n := range map[int]int{1: s.n - edge, -1: edge} {
			got, want := make([]int32, n+1), make([]int32, n+1)
			s.grow(got[:n], edge, way)
			s.growPlain(want[:n], edge, way)
			if !slices.Equal(got, want) {
				t.Fatalf("from edge %d by %d: %v, want %v", edge, way, got, want)
			}
		}
	}
}
