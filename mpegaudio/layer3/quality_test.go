package layer3

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/fft"
)

// noiseToMask is a meter that shares nothing with the encoder's model: the mean,
// over 11 ms windows and one-Bark bands up to 15 kHz, of the error over the
// signal spread by 12 dB a Bark. The mean is of cube roots, so that no one window
// sways it. It is in dB, and lower is better.
func noiseToMask(want, got []float32, channels int) float64 {
	const size, bands = 512, 27
	var transform fft.Scratch
	var window [fft.Span]float32
	for i := range size {
		window[i] = float32(1-math.Cos(2*math.Pi*float64(i)/size)) / 2
	}
	noise := difference(want, got)
	bark := func(pcm []float32) (e [bands]float64) {
		var x [fft.Span]float32
		var lines [fft.Lines]float32
		for i := range size {
			x[i] = pcm[i*channels]
		}
		transform.Power(&lines, &x, &window)
		for i, p := range lines[:320] {
			e[min(int(7*math.Asinh(float64(i)*48000/fft.Size/650)), bands-1)] += float64(p)
		}
		return e
	}
	var sum, n float64
	for at := frameSamples * channels; at+(size+1)*channels <= len(noise); at += size / 2 * channels {
		for ch := range channels {
			signal := bark(want[at+ch:])
			for b, e := range bark(noise[at+ch:]) {
				mask := 1e-5
				for from, s := range signal {
					mask += math.Ldexp(s, -4*max(b-from, from-b))
				}
				sum, n = sum+math.Cbrt(e/mask), n+1
			}
		}
	}
	return 3 * decibels(sum/n)
}

// The limits are half a decibel worse than the encoder's figures. A change that
// moves them should be judged with "make quality".
func TestSoundHasNotRegressed(t *testing.T) {
	joint192 := Config{SampleRate: 48000, Mode: mpegaudio.JointStereo, BitRate: 192000}
	for c, limit := range map[Config]float64{mono64: -13.2, joint128: -13.1, joint192: -17.7} {
		in := programme(60, c.Mode.Channels())
		if got := noiseToMask(in, roundTrip(t, c, in, constant(c)), c.Mode.Channels()); got > limit {
			t.Errorf("%v at %d bit/s: noise to mask %.2f dB, want at most %v", c.Mode, c.BitRate, got, limit)
		}
	}
}

func TestNoPreEchoWhereverAnAttackFalls(t *testing.T) {
	const hitAt = 9001 - 3000 // in programme
	hit := programme(8, 1)[hitAt:]
	for at := 4 * frameSamples; at < 5*frameSamples; at += 50 {
		in := make([]float32, 8*frameSamples)
		copy(in[at:], hit)
		out := roundTrip(t, mono64, in, constant(mono64))
		// A long block would spread noise over 24 ms; short ones keep it within about 10.
		if before := decibels(power(out[at-1000:at-500]) / power(in[at:at+500])); before > -50 {
			t.Errorf("attack at %d: %.0f dB, 10 to 20 ms before", at, before)
		}
	}
}

func TestMidSideKeepsTheImage(t *testing.T) {
	mono := programme(20, 1)
	for name, gain := range map[string]float32{"centre": 1, "anti-phase": -1, "hard left": 0} {
		in := make([]float32, 2*len(mono))
		for i, x := range mono {
			in[2*i], in[2*i+1] = x, gain*x
		}
		out := roundTrip(t, joint128, in, constant(joint128))
		for i := 0; i < len(out); i += 2 {
			if math.Abs(float64(out[i+1]-gain*out[i])) > 1e-4 {
				t.Fatalf("%s: sample %d is %v and %v", name, i/2, out[i], out[i+1])
			}
		}
		// All the bits go to the one signal.
		if got, half := noiseToMask(in, out, 2), noiseToMask(mono, roundTrip(t, mono64, mono, constant(mono64)), 1); got > half-4 {
			t.Errorf("%s: %.1f dB, against %.1f at half the rate", name, got, half)
		}
	}
}

// Line-up tones are the first thing that an engineer sends. They leave so many
// bits over that the quantiser meets the limits of its values and scale factors.
func TestTonesAndSweepsAreClean(t *testing.T) {
	random, rounds := rand.New(rand.NewPCG(7, 8)), 150
	if testing.Short() {
		rounds = 40
	}
	for round := range rounds {
		c := Config{
			SampleRate: []int{32000, 44100, 48000}[random.IntN(3)], Mode: mpegaudio.Mode(random.IntN(4)),
			BitRate: []int{128000, 192000, 320000}[random.IntN(3)], Reservoir: -random.IntN(2),
		}
		// One tone, two that may be far apart, or a slow sweep.
		top := 0.95 * float64(Bandwidth(c))
		pitch := func() float64 { return min(20*math.Pow(2000, random.Float64()), top) }
		first, second, level := pitch(), pitch(), min(math.Pow(10, 0.5-3*random.Float64()), 1)
		share, glide := []float64{0, 0.3, 0}[round%3], []float64{0, 0, -1e-5}[round%3]
		channels := c.Mode.Channels()
		in := make([]float32, 12*frameSamples*channels)
		for i := range in {
			n := float64(i / channels)
			phase := 2 * math.Pi * n / float64(c.SampleRate)
			in[i] = float32(level * ((1-share)*math.Sin(first*phase*(1+glide*n)) + share*math.Sin(second*phase)))
		}
		out, n := roundTrip(t, c, in, constant(c)), frameSamples*channels
		for at := 0; at+n <= len(out); at += n {
			want := 35.0
			if at < 2*n {
				want = 12 // the abrupt start is a click, which spreads past the bandwidth
			}
			if got := snr(in[at:at+n], out[at:]); got < want {
				t.Errorf("%+v, round %d, %.0f and %.0f Hz at %.3f: %.1f dB in frame %d", c, round, first, second, level, got, at/n)
				break
			}
		}
	}
}

// The largest value that can be coded holds a tone's noise to about 80 dB below it.
func TestLineUpTonesHaveLittleNoise(t *testing.T) {
	for _, c := range []Config{mono64, joint128} {
		for _, hertz := range []float64{100, 440, 997, 3150} {
			n := c.Mode.Channels()
			in := make([]float32, 16*frameSamples*n)
			for i := range in {
				in[i] = float32(0.35 * math.Sin(2*math.Pi*hertz*float64(i/n)/48000))
			}
			out := roundTrip(t, c, in, constant(c))
			if got := snr(in[6*frameSamples*n:][:6*frameSamples*n], out[6*frameSamples*n:]); got < 76 {
				t.Errorf("%v, %v Hz: noise is %.1f dB down", c.Mode, hertz, got)
			}
		}
	}
}

// The faint signal is masked in each ear, but is heard as width or in a mono mix.
func TestTheLesserOfMidAndSideIsNotGated(t *testing.T) {
	const frames = 20
	for name, c := range map[string]struct{ sign, level float32 }{
		"side": {1, 0.003}, "mid": {-1, 0.003}, "a side 34 dB down": {1, 0.001}, "a mid 34 dB down": {-1, 0.001},
	} {
		random := rand.New(rand.NewPCG(9, 10))
		in := make([]float32, 2*frames*frameSamples)
		var loud, faint float32
		for i := 0; i < len(in); i += 2 {
			loud, faint = 0.8*loud+0.05*float32(random.NormFloat64()), 0.8*faint+c.level*float32(random.NormFloat64())
			in[i], in[i+1] = loud+faint, c.sign*(loud-faint)
		}
		out := roundTrip(t, joint128, in, constant(joint128))
		lesser := func(pcm []float32, frame int) float64 {
			x := make([]float32, frameSamples)
			for i := range x {
				at := 2 * (frame*frameSamples + i)
				x[i] = pcm[at] - c.sign*pcm[at+1]
			}
			return power(x)
		}
		for frame := 2; frame < frames-4; frame++ {
			if change := decibels(lesser(out, frame) / lesser(in, frame)); !(math.Abs(change) < 3.5) {
				t.Errorf("%s changes by %.1f dB in frame %d", name, change, frame)
			}
		}
	}
}

func TestProgrammeBesideAnIdleChannelIsNoTone(t *testing.T) {
	for idle := range 2 {
		in := programme(4, 2)
		for i := idle; i < len(in); i += 2 {
			in[i] = 0
		}
		e := newEncoder(t, joint128)
		for frame := range slices.Chunk(in, 2*frameSamples) {
			if _, err := e.Encode(frame, slotAt(48000, 128000, false)); err != nil {
				t.Fatal(err)
			}
		}
		if e.analyser.hearsTone() {
			t.Errorf("with channel %d idle, the ear model is set aside", idle)
		}
	}
}
