package polyphase

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

const testSlots = 100

func noise(n int) []float32 {
	rng := rand.New(rand.NewPCG(3, 4))
	x := make([]float32, n)
	for i := range x {
		x[i] = rng.Float32()*2 - 1
	}
	return x
}

// pieces calls f on stretches of testSlots that are odd, even and longer than a batch.
func pieces(f func(from, to int)) {
	from := 0
	for _, to := range []int{1, 19, 19, 31, 38, testSlots} {
		f(from, to)
		from = to
	}
}

func TestAnalysisFollowsFigureC4(t *testing.T) {
	for stride := 1; stride <= 3; stride++ {
		pcm := noise((testSlots*Bands-1)*stride + 1)
		var a Analysis
		out := make([]Slot, testSlots)
		pieces(func(from, to int) { a.Process(out[from:to], pcm[from*Bands*stride:], stride) })
		for slot := range out {
			for k, got := range out[slot] {
				var want float64
				for i := range min(taps, Bands*(slot+1)) {
					z := float64(window(i)) / 32 * float64(pcm[(Bands*slot+31-i)*stride])
					want += z * math.Cos(float64((2*k+1)*(i%64-16))*math.Pi/64)
				}
				if math.Abs(float64(got)-want) > 3e-6 {
					t.Fatalf("stride %d, slot %d, sub-band %d: got %g, want %g", stride, slot, k, got, want)
				}
			}
		}
	}
}

func TestSynthesisUndoesAnalysis(t *testing.T) {
	in := noise(testSlots * Bands)
	slots := make([]Slot, testSlots)
	new(Analysis).Process(slots, in, 1)
	for stride := 1; stride <= 3; stride++ {
		out := make([]float32, (len(in)-1)*stride+1)
		for i := range out {
			out[i] = 7
		}
		var s Synthesis
		pieces(func(from, to int) { s.Process(out[from*Bands*stride:], stride, slots[from:to]) })
		for i, got := range out {
			var want float32
			if i%stride != 0 {
				want = 7
			} else if i/stride >= Delay {
				want = in[i/stride-Delay]
			}
			// The bank itself is good to about 85 dB.
			if math.Abs(float64(got-want)) > 2e-4 {
				t.Fatalf("stride %d, sample %d: got %g, want %g", stride, i, got, want)
			}
		}
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	near := func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }
	for n := 1; n <= batch; n += 5 {
		pcm := noise(2 * Bands * (history + n))
		x, twinX := make([]Slot, history+n), make([]Slot, history+n)
		gather(x, pcm[1:], 2)
		gatherGo(twinX, pcm[1:], 2)
		if !slices.Equal(x, twinX) {
			t.Errorf("%d slots: gather differs", n)
		}
		out, twinOut := make([]Slot, n), make([]Slot, n)
		analyse(out, x)
		analyseGo(twinOut, x)
		if !slices.EqualFunc(out, twinOut, func(a, b Slot) bool { return slices.EqualFunc(a[:], b[:], near) }) {
			t.Errorf("%d slots: analyse differs", n)
		}
		twinPCM := slices.Clone(pcm)
		synthesise(pcm[1:], 2, make([][2]Slot, history+n), x[:n])
		synthesiseGo(twinPCM[1:], 2, make([][2]Slot, history+n), x[:n])
		if !slices.EqualFunc(pcm, twinPCM, near) {
			t.Errorf("%d slots: synthesise differs", n)
		}
	}
}

func TestNeighboursShareATonesPower(t *testing.T) {
	for offset := 0.0; offset <= 1; offset += 1.0 / 16 {
		if sum := Response(offset) + Response(1-offset); math.Abs(sum-1) > 1e-3 {
			t.Errorf("at %v the shares add up to %v", offset, sum)
		}
	}
}

func BenchmarkAnalysis(b *testing.B) {
	pcm, slots := noise(2*batch*Bands), make([]Slot, batch)
	var a Analysis
	for b.Loop() {
		a.Process(slots, pcm, 2)
	}
}

func BenchmarkSynthesis(b *testing.B) {
	pcm, slots := noise(2*batch*Bands), make([]Slot, batch)
	new(Analysis).Process(slots, pcm, 2)
	var s Synthesis
	for b.Loop() {
		s.Process(pcm, 2, slots)
	}
}
