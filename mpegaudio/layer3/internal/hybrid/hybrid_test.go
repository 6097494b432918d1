package hybrid

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

func noise(seed uint64) (b Block) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range b.Flat() {
		b.Flat()[i] = 2*random.Float32() - 1
	}
	return b
}

func same(t *testing.T, what string, got, want []float32) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i]-want[i])) < 2e-5) {
			t.Fatalf("%s[%d] = %v, want %v", what, i, got[i], want[i])
		}
	}
}

// The kernels and their twins use different algorithms.
func TestKernelsMatchTheirTwins(t *testing.T) {
	x, y := noise(1), noise(2)
	for block := syntax.Normal; block <= syntax.Stop; block++ {
		var got, want Block
		forward(&got, &x, &y, block)
		forwardPlain(&want, &x, &y, block)
		same(t, "forward", got.Flat()[:], want.Flat()[:])

		older, newer := x, y
		slices.Reverse(older[:])
		slices.Reverse(newer[:])
		backward(&got, &x, &y, block)
		forwardPlain(&want, &newer, &older, block)
		same(t, "backward", got.Flat()[:], want.Flat()[:])

		overlap, overlapWant := y, y
		inverse(&got, &overlap, &x, block)
		inversePlain(&want, &overlapWant, &x, block, 0, polyphase.Bands)
		same(t, "inverse", got.Flat()[:], want.Flat()[:])
		same(t, "overlap", overlap.Flat()[:], overlapWant.Flat()[:])
	}
	a, b := x, y
	butterflies(&a, &aliasDecode)
	butterfliesPlain(&x, &aliasDecode, polyphase.Bands)
	Invert(&b)
	invertPlain(&y)
	MidSide(a.Flat(), b.Flat())
	midSidePlain(x.Flat(), y.Flat())
	same(t, "mid", a.Flat()[:], x.Flat()[:])
	same(t, "side", b.Flat()[:], y.Flat()[:])

	var got, want polyphase.Slot
	Energy(&got, &x, syntax.Short)
	energyPlain(&want, &x, Gain(syntax.Short))
	same(t, "energy", got[:], want[:])

	a = x
	Power(a.Flat(), y.Flat())
	powerPlain(x.Flat(), y.Flat())
	same(t, "power", a.Flat()[:], x.Flat()[:])
	Mean(a.Flat(), x.Flat(), y.Flat())
	meanPlain(b.Flat(), x.Flat(), y.Flat())
	same(t, "mean", a.Flat()[:], b.Flat()[:])
}

func TestLinesGoWhereTheLayoutSays(t *testing.T) {
	source, layouts := noise(1), syntax.LayoutsAt(44100)
	var values, lines Padded
	*values.Lines() = *source.Flat()
	for _, l := range []*syntax.Layout{&layouts.Long, &layouts.Short, &layouts.Mixed} {
		for i, b := range l.Bands {
			lines.Scale(&values, b.Start, b.End, float32(i))
		}
		var block Block
		block.Place(lines.Lines(), l)
		for i, b := range l.Bands {
			for j := b.Start; j < b.End; j++ {
				if got, want := block.Flat()[l.Place[j]], values[j]*float32(i); got != want {
					t.Fatalf("line %d is %v, want %v", j, got, want)
				}
			}
		}
		var back [syntax.Lines]float32
		block.Take(&back, l)
		same(t, "lines", back[:], lines[:syntax.Lines])
	}
}

func TestInverseUndoesForwardThroughEveryWindow(t *testing.T) {
	var s Inverse
	var older, lines, out Block
	for i, block := range []syntax.BlockType{0, 0, 1, 2, 2, 3, 1, 2, 3, 0} {
		newer := noise(uint64(i))
		Forward(&lines, &older, &newer, block)
		s.Process(&out, &lines, block, false)
		Invert(&older)
		same(t, "samples", out.Flat()[:], older.Flat()[:])
		older = newer
	}
}

func TestPowerOfAToneIsSteady(t *testing.T) {
	for _, line := range []float64{35.3, 44.2, 54.9} { // beside sub-band edges, and between
		var bank polyphase.Analysis
		var older, newer, cos, sin Block
		pcm, low, high := make([]float32, syntax.Lines), float32(9), float32(0)
		for gr := range 12 {
			for i := range pcm {
				pcm[i] = float32(math.Sin(math.Pi * line * (float64(gr) + float64(i)/syntax.Lines)))
			}
			older = newer
			bank.Process(newer[:], pcm)
			Invert(&newer)
			Forward(&cos, &older, &newer, syntax.Normal)
			Quadrature(&sin, &older, &newer, syntax.Normal)
			if x, y := cos[int(line)%Rows][int(line)/Rows], sin[int(line)%Rows][int(line)/Rows]; gr > 2 {
				low, high = min(low, x*x+y*y), max(high, x*x+y*y)
			}
		}
		if low < 1 || high > 1.4*low {
			t.Errorf("line %v wavers from %v to %v", line, low, high)
		}
	}
}
