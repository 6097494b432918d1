package mpeg

import (
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
)

// played takes doubtful frames of these levels, in dB, through a limiter that has
// heard loud programme and then a second of quiet, on a line that hits one frame in every so many.
func played(every int, levels ...float64) (out []float64) {
	var l limiter
	for i, level := range slices.Concat(slices.Repeat([]float64{-10}, 100), slices.Repeat([]float64{-30}, 40), levels) {
		// A filter bank lets nothing start abruptly.
		frame := make([]float32, 1152)
		for n := range frame {
			frame[n] = float32(math.Pow(10, level/20) * math.Sqrt2 * math.Sin(math.Pi*float64(n)/1152))
		}
		l.count(i%every == 0)
		var sum float64
		for _, x := range l.apply(pcm.Format{Rate: 48000, Channels: 1}, frame, i > 0) {
			sum += float64(x * x)
		}
		out = append(out, 10*math.Log10(sum/1152))
	}
	return out[len(out)-len(levels):]
}

func TestABurstOnABadLineIsHeldNearTheProgramme(t *testing.T) {
	for _, burst := range []float64{-24, -20, -12, 0} {
		if got := played(5, burst, burst, -30, -30); slices.Max(got) > -27 || got[3] < -30.1 {
			t.Errorf("a burst of %v dB in a programme of -30 plays at %.1f", burst, got)
		}
	}
}

func TestARealRiseGetsThrough(t *testing.T) {
	if got := played(5, -15, -15, -15, -15); got[3] < -15.1 {
		t.Errorf("on a bad line it plays at %.1f", got)
	}
	if got := played(100, -15); got[0] < -15.1 {
		t.Errorf("on a fair line it plays at %.1f", got)
	}
}

func TestBurstsDoNotBuildOnEachOther(t *testing.T) {
	if got := played(5, -15, -30, -30, -15, -30, -30, -15); slices.Max(got) > -27 {
		t.Errorf("three bursts in a programme of -30 play at %.1f", got)
	}
}
