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
	pcm := noise(testSlots * Bands)
	var a Analysis
	out := make([]Slot, testSlots)
	pieces(func(from, to int) { a.Process(out[from:to], pcm[from*Bands:]) })
	for slot := range out {
		for k, got := range out[slot] {
			var want float64
			for i := range min(taps, Bands*(slot+1)) {
				z := float64(window(i)) / 32 * float64(pcm[Bands*slot+31-i])
				want += z * math.Cos(float64((2*k+1)*(i%64-16))*math.Pi/64)
			}
			if math.Abs(float64(got)-want) > 3e-6 {
				t.Fatalf("slot %d, sub-band %d: got %g, want %g", slot, k, got, want)
			}
		}
	}
}

func TestSynthesisUndoesAnalysis(t *testing.T) {
	in := noise(testSlots * Bands)
	slots := make([]Slot, testSlots)
	new(Analysis).Process(slots, in)
	var s Synthesis
	pieces(func(from, to int) { s.Process(slots[from:to], slots[from:to]) })
	for i, got := range flat(slots) {
		var want float32
		if i >= Delay {
			want = in[i-Delay]
		}
		// The bank itself is good to about 85 dB.
		if math.Abs(float64(got-want)) > 2e-4 {
			t.Fatalf("sample %d: got %g, want %g", i, got, want)
		}
	}
}

// Each output has a slot to spare, which must stay as it is.
func TestKernelsMatchTheirTwins(t *testing.T) {
	near := func(a, b float32) bool { return math.Abs(float64(a-b)) < 1e-4 }
	for n := 1; n <= batch; n++ {
		x := make([]Slot, history+n)
		copy(flat(x), noise(Bands*len(x)))
		out, twinOut := make([]Slot, n+1), make([]Slot, n+1)
		analyse(out[:n], x)
		analyseGo(twinOut[:n], x)
		if !slices.EqualFunc(flat(out), flat(twinOut), near) {
			t.Errorf("%d slots: analyse differs", n)
		}
		synthesise(out[:n], make([][2]Slot, history+n), x[:n])
		synthesiseGo(twinOut[:n], make([][2]Slot, history+n), x[:n])
		if !slices.EqualFunc(flat(out), flat(twinOut), near) {
			t.Errorf("%d slots: synthesise differs", n)
		}
		pcm, twinPCM := make([]float32, 2*Bands*(n+1)), make([]float32, 2*Bands*(n+1))
		Interleave(pcm, [][]Slot{x[:n], x[1:]})
		interleaveGo(twinPCM, x[:n], x[1:])
		if !slices.Equal(pcm, twinPCM) || pcm[2] != x[0][1] || pcm[3] != x[1][1] {
			t.Errorf("%d slots: interleave differs", n)
		}
	}
}

func TestConditionMatchesItsTwin(t *testing.T) {
	pcm := noise(2 * 3 * Bands)
	inf := float32(math.Inf(1))
	wild, tame := []float32{float32(math.NaN()), inf, -inf, 2.5, -1e-10, -0.5}, []float32{0, 2, -2, 2, 0, -0.5}
	for stride := 1; stride <= 2; stride++ {
		for i, v := range wild {
			pcm[1+i*stride] = v
		}
		var got, twin [3 * Bands]float32
		Condition(got[:], pcm[1:], stride, 1e-9, 2)
		conditionGo(twin[:], pcm[1:], stride, 1e-9, 2)
		if got != twin || !slices.Equal(got[:len(tame)], tame) {
			t.Errorf("stride %d: %v, and %v in the twin", stride, got[:8], twin[:8])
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
	pcm, slots := noise(batch*Bands), make([]Slot, batch)
	var a Analysis
	for b.Loop() {
		a.Process(slots, pcm)
	}
}

func BenchmarkSynthesis(b *testing.B) {
	slots, audio := make([]Slot, batch), make([]Slot, batch)
	new(Analysis).Process(slots, noise(batch*Bands))
	var s Synthesis
	for b.Loop() {
		s.Process(audio, slots)
	}
}
