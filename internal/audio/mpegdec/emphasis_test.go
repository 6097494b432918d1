package mpegdec

import (
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

func level(p []float32) float64 {
	var sum float64
	for _, x := range p {
		sum += float64(x) * float64(x)
	}
	return 10 * math.Log10(sum/float64(len(p)))
}

// curves give, in dB, the gain that undoes each emphasis.
var curves = [4]func(hertz float64) float64{
	func(float64) float64 { return 0 },
	func(hertz float64) float64 {
		return 20 * math.Log10(math.Hypot(1, hertz/10610)/math.Hypot(1, hertz/3183))
	},
	func(float64) float64 { return 0 },
	func(hertz float64) float64 {
		loss := func(hertz float64) float64 {
			w := 2 * math.Pi * hertz / 3000
			return 10 * math.Log10((75+w*w)/(1+w*w))
		}
		return loss(hertz) - loss(800) + 6.5
	},
}

func TestDeemphasisFollowsItsCurves(t *testing.T) {
	for _, rate := range []int{8000, 16000, 22050, 24000, 32000, 44100, 48000} {
		for emphasis, curve := range curves {
			for hertz := 50.0; hertz < 0.43*float64(rate); hertz *= 1.3 {
				f := pcm.Format{Rate: rate, Channels: 2}
				in := pcmtest.Sine(f, math.Round(hertz/10)*10, 0, rate/5)
				out := slices.Clone(in)
				var d Deemphasis
				for frame := range slices.Chunk(out, 2*384) {
					d.Apply(frame, f, uint8(emphasis))
				}
				got, want := level(out[len(in)/2:])-level(in[len(in)/2:]), curve(math.Round(hertz/10)*10)
				if !(math.Abs(got-want) < 0.2) {
					t.Errorf("emphasis %d at %d Hz: %.2f dB at %.0f Hz, want %.2f", emphasis, rate, got, hertz, want)
				}
			}
		}
	}
}

func TestTheHeaderTurnsDeemphasisOn(t *testing.T) {
	f := pcm.Format{Rate: 48000, Channels: 2}
	raw := make([]byte, 2*2*12*1152)
	pcm.PackInt16(raw, pcmtest.Sine(f, 10000, 0, 12*1152))
	for flag, emphasis := range map[string]int{"n": 0, "5": 1, "c": 3} {
		d, frames := New(), split(pcmtest.Run(t, raw, "twolame -r -s 48000 -N 2 -b 256 -e "+flag+" - -"))
		want := 20*math.Log10(0.5/math.Sqrt2) + curves[emphasis](10000)
		for n, frame := range frames[:8] {
			if n == 5 {
				frame[3] ^= 1 // with no CRC to give it away
			}
			if _, p, _ := d.Decode(frame, n == 5); n > 1 && math.Abs(level(p)-want) > 0.3 {
				t.Errorf("-e %s, frame %d: %.2f dB, want %.2f", flag, n, level(p), want)
			}
		}
		if _, p := d.Conceal(); math.Abs(level(p[:400])-want) > 1 {
			t.Errorf("-e %s: concealment starts at %.2f dB, want %.2f", flag, level(p[:400]), want)
		}
	}
}
