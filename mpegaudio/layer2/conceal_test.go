package layer2

import (
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
)

var mono192 = Config{48000, mpegaudio.SingleChannel, 192000}

func chord(i, _ int) float64 { return 0.3*sine(233, i) + 0.2*sine(587, i) + 0.1*sine(1480, i) }

func frameOf(pcm []float32, n int) []float32 { return pcm[n*frameSamples:][:frameSamples] }

func TestTonesCarryOnThroughALoss(t *testing.T) {
	frames := encode(t, mono192, synthesise(12, 1, chord))
	want := decode(t, frames)
	frames[8] = nil
	got := decode(t, frames)
	for n := 8; n < 12; n++ {
		if s := snr(frameOf(want, n), frameOf(got, n)); s < 20 {
			t.Errorf("frame %d is only %.1f dB above its error", n, s)
		}
	}
	if !slices.Equal(frameOf(want, 10), frameOf(got, 10)) {
		t.Error("the loss is still heard two frames on")
	}
}

func TestALongLossFadesOutAndInWithNoClick(t *testing.T) {
	frames := encode(t, mono192, synthesise(24, 1, chord))
	want := decode(t, frames)
	clear(frames[8:20])
	got := decode(t, frames)
	for n := 10; n < 15; n++ {
		if now, before := power(frameOf(got, n)), power(frameOf(got, n-1)); now >= before || now == 0 {
			t.Errorf("frame %d has a power of %v, after %v", n, now, before)
		}
	}
	if p := peak(got[15*frameSamples : 20*frameSamples]); p != 0 {
		t.Errorf("a peak of %v after the fade", p)
	}
	// A click shows in the second difference, where these low tones hardly do.
	bend := func(x []float32) float64 {
		slope := difference(x[4*frameSamples+1:], x[4*frameSamples:])
		return peak(difference(slope[1:], slope))
	}
	if bend(got) > 1.2*bend(want) {
		t.Errorf("the waveform bends by %v, and the programme by %v", bend(got), bend(want))
	}
}

func TestConcealmentIsNoLouderThanTheProgramme(t *testing.T) {
	for name, in := range map[string][]float32{
		"speech":    recording(t, "speech_male", 1, 120),
		"castanets": recording(t, "castanets_dry", 1, 120),
		"pop":       recording(t, "pop_loop_mika", 1, 120),
		"square":    synthesise(60, 1, func(i, _ int) float64 { return math.Copysign(0.5, sine(311, i)) }),
	} {
		frames := encode(t, mono64, in)
		want := decode(t, frames)
		for n := 5; n+3 < len(frames); n += 7 {
			frames[n], frames[n+1] = nil, nil
		}
		got := decode(t, frames)
		for n := 5; n+3 < len(frames); n += 7 {
			around, lost := want[(n-3)*frameSamples:(n+3)*frameSamples], got[n*frameSamples:(n+3)*frameSamples]
			if over := 2 * decibels(peak(lost)/peak(around)); over > 1 {
				t.Errorf("%s: the loss at frame %d peaks %.1f dB over", name, n, over)
			}
		}
	}
}

func TestConcealWithNothingToGoOn(t *testing.T) {
	d, pcm := NewDecoder(), music(1, 2)
	if d.Conceal(pcm); peak(pcm) != 0 {
		t.Error("sound before the first frame")
	}
	if _, err := d.Decode(pcm, encode(t, joint128, music(1, 2))[0]); err != nil {
		t.Fatal(err)
	}
	if d.Conceal(pcm[:frameSamples]); peak(pcm[:frameSamples]) != 0 {
		t.Error("a buffer too short for the format is not silenced")
	}
}
