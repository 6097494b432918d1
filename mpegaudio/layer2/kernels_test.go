package layer2

import (
	"math"
	"slices"
	"testing"
)

func near(a, b float32) bool { return math.Abs(float64(a-b)) <= 1e-6+1e-3*math.Abs(float64(b)) }

func nearRows(a, b [][bands]float32) bool {
	return slices.EqualFunc(a, b, func(a, b [bands]float32) bool { return slices.EqualFunc(a[:], b[:], near) })
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	e := newEncoder(t, joint128)
	for pcm := range slices.Chunk(music(3, 2), 2*frameSamples) {
		if _, err := e.Encode(pcm, wholeSlot(joint128)); err != nil {
			t.Fatal(err)
		}
	}
	l, r := &e.signals[0], &e.signals[1]
	var sum, peak, twinSum, twinPeak perPart
	correlate(&sum, &peak, &l.x, &r.x)
	correlateGo(&twinSum, &twinPeak, &l.x, &r.x)
	if !nearRows(sum[:], twinSum[:]) || peak != twinPeak {
		t.Error("correlate differs")
	}
	var mix, twinMix perSlot
	combine(&mix, &l.x, &r.x, &e.image.gains)
	combineGo(&twinMix, &l.x, &r.x, &e.image.gains)
	if !nearRows(mix[:], twinMix[:]) {
		t.Error("combine differs")
	}
	for sb := range bands {
		index := uint8(3 - steps(l.peak[1][sb]))
		l.set(sb, &option{class: class(1 + sb%5), index: [parts]uint8{index, index + 1, index - 1}})
	}
	twin := *l
	for first := 0; first < bands; first += lanes {
		l.quantise(&sum, first, 0.8)
		twin.quantiseGo(&twinSum, first, 0.8)
	}
	sameErrors := slices.EqualFunc(l.next[:], twin.next[:], func(a, b [lanes]float32) bool { return slices.EqualFunc(a[:], b[:], near) })
	if l.levels != twin.levels || !nearRows(sum[:], twinSum[:]) || !sameErrors {
		t.Error("quantise differs")
	}
}
