package layer2

import (
	"math"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/fft"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

// criticalBands are Zwicker's upper edges, in Hz.
var criticalBands = [...]float64{100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720, 2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500}

// noiseToMask is a rough meter that shares nothing with the encoder's ear. It
// gives the mean ratio, in dB, of the error to the spread signal in each
// critical band of each 21 ms.
func noiseToMask(in, out []float32, channels int) float64 {
	var scratch fft.Scratch
	var window, x [fft.Span]float32
	for i := range fft.Size {
		window[i] = float32(1-math.Cos(2*math.Pi*float64(i)/fft.Size)) / fft.Size
	}
	spectrum := func(pcm []float32) (power [len(criticalBands)]float64) {
		for i := range fft.Size {
			x[i] = pcm[i*channels]
		}
		var lines [fft.Lines]float32
		scratch.Power(&lines, &x, &window)
		k := 1
		for b, edge := range criticalBands {
			for ; float64(k)*48000/fft.Size < edge; k++ {
				power[b] += float64(lines[k])
			}
		}
		return power
	}
	var sum, n float64
	noise := difference(in, out[channels*polyphase.Delay:])
	for at := 0; at+fft.Size*channels <= len(noise); at += fft.Size * channels {
		for ch := range channels {
			mask, wrong := spectrum(in[at+ch:]), spectrum(noise[at+ch:])
			for b := 1; b < len(mask); b++ {
				mask[b] += mask[b-1] / 16
				mask[len(mask)-1-b] += mask[len(mask)-b] / 300
			}
			for b := range mask {
				sum, n = sum+wrong[b]/(mask[b]+1e-9), n+1
			}
		}
	}
	return decibels(sum / n)
}

// The figures are what the encoder gave when its grades were last taken with
// PEAQ and Zimtohrli. To change one for the worse, grade it again.
func TestSoundHasNotGotWorse(t *testing.T) {
	const tolerance = 0.15
	for _, c := range []struct {
		clip   string
		config Config
		want   float64
	}{
		{"speech_male", mono64, -8.54},
		{"castanets_dry", mono64, -6.16},
		{"guitar_acoustic", mono64, -9.43},
		{"pop_loop_mika", joint128, -13.44},
		{"raindrops_wide", joint128, -7.05},
		{"bell_antiphase", joint128, -13.37},
		{"drum_loop", Config{48000, mpegaudio.Stereo, 256000}, -16.33},
	} {
		channels := c.config.Mode.Channels()
		in := recording(t, c.clip, channels, 80)
		if got := noiseToMask(in, decode(t, encode(t, c.config, in)), channels); !(got < c.want+tolerance) {
			t.Errorf("%s: noise to mask is %.2f dB, and was %.2f", c.clip, got, c.want)
		}
	}
}
