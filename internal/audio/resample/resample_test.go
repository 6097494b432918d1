package resample

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

func mono(rate int) pcm.Format   { return pcm.Format{Rate: rate, Channels: 1} }
func stereo(rate int) pcm.Format { return pcm.Format{Rate: rate, Channels: 2} }

// dB compares an RMS level with that of pcmtest.Sine.
func dB(rms float64) float64 { return 20 * math.Log10(rms/(0.5/math.Sqrt2)) }

func rmsDiff(a, b []float32) float64 {
	sum := 0.0
	for i := range a {
		sum += float64(a[i]-b[i]) * float64(a[i]-b[i])
	}
	return math.Sqrt(sum / float64(len(a)))
}

func convertAll(c *Converter, from pcm.Format, p []float32) []float32 {
	return append(slices.Clone(c.Convert(from, p)), c.Flush()...)
}

// In the pass band the output is compared with the ideal one, so that gain,
// timing, noise and images all count. Above it, all but the tone itself does.
func TestAliasAndNoiseAreBelow100dB(t *testing.T) {
	pairs := [][2]int{{44100, 48000}, {48000, 44100}, {48000, 8000}, {8000, 48000}, {44056, 48000}, {96001, 32000}}
	if !testing.Short() {
		pairs = append(pairs, [][2]int{{48000, 32000}, {11025, 32000}, {192000, 44100}, {47999, 48000}, {MaxRate, 8001}, {MinRate, 44101}}...)
	}
	for _, pair := range pairs {
		from, to := mono(pair[0]), mono(pair[1])
		c, lower := NewConverter(to), min(from.Rate, to.Rate)
		edge := fixedTaps * to.Rate / lower
		worst := math.Inf(-1)
		for _, share := range []float64{0.002, 0.05, 0.3, 0.6, 0.8, 0.9, 0.93, 0.97, 0.999, 1.001, 1.004, 1.01, 1.05, 1.4, 1.99, 3.7} {
			hz := share * float64(lower) / 2
			if hz >= float64(from.Rate)/2 {
				break
			}
			out := convertAll(c, from, pcmtest.Sine(from, hz, 0, 1000*from.Rate/lower))
			ideal := pcmtest.Sine(to, hz, 0, len(out))[edge : len(out)-edge]
			out = out[edge : len(out)-edge]
			var rest float64
			switch {
			case share <= 0.9:
				rest = rmsDiff(out, ideal)
			case share < 1:
				_, _, rest = pcmtest.Fit(out, hz/float64(to.Rate))
			default:
				rest = rmsDiff(out, make([]float32, len(out)))
			}
			if worst = max(worst, dB(rest)); !(dB(rest) < -100) {
				t.Errorf("%d to %d Hz: a tone of %.0f Hz leaves %.1f dB", from.Rate, to.Rate, hz, dB(rest))
			}
		}
		t.Logf("%d to %d Hz: %.1f dB at worst", from.Rate, to.Rate, worst)
	}
}

func noise(n int) []float32 {
	rng := rand.New(rand.NewPCG(3, 4))
	p := make([]float32, n)
	for i := range p {
		p[i] = rng.Float32() - 0.5
	}
	return p
}

func TestLengthIsExactHoweverInputIsCut(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	formats := []pcm.Format{mono(8000), stereo(44100), mono(48000), stereo(48000), stereo(96001)}
	for _, to := range formats[:4] {
		c := NewConverter(to)
		for _, from := range formats {
			for _, frames := range []int{0, 1, 7, 100, 3001} {
				in := noise(frames * from.Channels)
				whole := convertAll(c, from, in)
				if want := int(math.Round(float64(frames*to.Rate)/float64(from.Rate))) * to.Channels; len(whole) != want {
					t.Fatalf("%v to %v: %d frames gave %d values, want %d", from, to, frames, len(whole), want)
				}
				var pieces []float32
				for len(in) > 0 {
					n := min(len(in), rng.IntN(200)*from.Channels)
					pieces, in = append(pieces, c.Convert(from, in[:n])...), in[n:]
				}
				if !slices.Equal(append(pieces, c.Flush()...), whole) {
					t.Fatalf("%v to %v: %d frames differ when cut up", from, to, frames)
				}
			}
		}
	}
}

func TestFirstAndLastSamplesArrive(t *testing.T) {
	in := make([]float32, 2*441)
	in[0], in[len(in)-1] = 1, 1
	out := convertAll(NewConverter(stereo(48000)), stereo(44100), in)
	left, right := pcmtest.Channel(out, 2, 0), pcmtest.Channel(out, 2, 1)
	if left[0] < 0.9 || right[479] < 0.9 || right[0] != 0 || left[479] != 0 {
		t.Errorf("ends are %v and %v", out[:2], out[len(out)-2:])
	}
}

func TestEqualRatesOnlyChangeChannels(t *testing.T) {
	in := []float32{0.5, 0.25, -1, 0}
	if out := NewConverter(stereo(48000)).Convert(stereo(48000), in); &out[0] != &in[0] {
		t.Error("equal formats were copied")
	}
	if out := NewConverter(mono(48000)).Convert(stereo(48000), in); !slices.Equal(out, []float32{0.375, -0.5}) {
		t.Errorf("to mono: %v", out)
	}
	if out := NewConverter(stereo(48000)).Convert(mono(48000), in[:2]); !slices.Equal(out, []float32{0.5, 0.5, 0.25, 0.25}) {
		t.Errorf("to stereo: %v", out)
	}
}

func TestFormatChangesMakeNoClickAndKeepTime(t *testing.T) {
	const hz = 200
	formats := []pcm.Format{mono(8000), mono(16000), stereo(44100), stereo(48000), mono(48000), stereo(32000)}
	for _, jump := range []float64{0, 0.5 / hz} { // the tone runs on, or turns over
		c, rng := NewConverter(stereo(48000)), rand.New(rand.NewPCG(5, 6))
		var out []float32
		seconds, at := 0.0, 0
		for i := range 60 {
			at = (at + 1 + rng.IntN(len(formats)-1)) % len(formats)
			f := formats[at]
			frames := f.Rate/50 + rng.IntN(100)
			out = append(out, c.Convert(f, pcmtest.Sine(f, hz, seconds+jump*float64(i), frames))...)
			seconds += float64(frames) / float64(f.Rate)
		}
		own := 0.5 * 2 * math.Pi * hz / 48000
		if step := pcmtest.MaxStep(pcmtest.Channel(out, 2, 1)); step > 2*own {
			t.Errorf("a step of %.3f, where the tone's own are %.3f", step, own)
		}
		if got, want := (len(out)+len(c.Flush()))/2, seconds*48000; math.Abs(float64(got)-want) > 0.5 {
			t.Errorf("%d frames, want %.1f", got, want)
		}
	}
}

// failing gives its last audio together with an error.
type failing struct{ left []float32 }

var errSource = errors.New("source failed")

func (*failing) Format() pcm.Format { return stereo(44100) }
func (*failing) Close() error       { return nil }
func (f *failing) Read(p []float32) (int, error) {
	n := copy(p, f.left)
	if f.left = f.left[n:]; len(f.left) == 0 {
		return n, errSource
	}
	return n, nil
}

func TestSourceDeliversEverythingBeforeAnError(t *testing.T) {
	in := noise(2 * 5000)
	src := &failing{in}
	if Source(src, src.Format()) != pcm.Source(src) {
		t.Error("a source in the right format was wrapped")
	}
	s, p := Source(src, stereo(32000)), make([]float32, 333)
	var got []float32
	var err error
	for err == nil {
		var n int
		if n, err = s.Read(p); n%2 != 0 {
			t.Fatal("half a frame")
		}
		got = append(got, p[:n]...)
	}
	if want := convertAll(NewConverter(s.Format()), src.Format(), in); !errors.Is(err, errSource) || !slices.Equal(got, want) {
		t.Errorf("%d values and %v, want %d", len(got), err, len(want))
	}
}

func TestVariableIsCleanAtAnySpeed(t *testing.T) {
	f := stereo(48000)
	worst := math.Inf(-1)
	for _, speed := range []float64{0.997, 0.999, 1.00002, 1.001} {
		for _, hz := range []float64{100, 5000, 15000, 21000} {
			v, in, out := NewVariable(2, 600, 0), pcmtest.Sine(f, hz, 0, 6000), make([]float32, 2*4800)
			for p := range slices.Chunk(out, 2*240) {
				for v.Buffered() < 240*speed {
					v.Write(in[:200])
					in = in[200:]
				}
				v.Read(p, speed)
			}
			level := dB(rmsDiff(out[200:], pcmtest.Sine(f, hz*speed, 0, 4800)[200:]))
			if worst = max(worst, level); !(level < -100) {
				t.Errorf("%g Hz at speed %g leaves %.1f dB", hz, speed, level)
			}
		}
	}
	t.Logf("%.1f dB at worst", worst)
}

func TestVariableAtSpeedOneIsExactBothWays(t *testing.T) {
	v, in, out := NewVariable(1, 1000, 50), noise(500), make([]float32, 500-Lookahead)
	v.Write(in)
	if v.Read(out, 1); v.Buffered() != 0 || !slices.Equal(out, in[:len(out)]) {
		t.Errorf("samples changed, or %g frames are left", v.Buffered())
	}
	v.Skip(-1)
	v.Read(out[:50], -1)
	slices.Reverse(out[:50])
	if !slices.Equal(out[:50], in[len(out)-50:len(out)]) {
		t.Error("reading backwards gave other samples")
	}
}

func TestVectorCodeMatchesPlain(t *testing.T) {
	p := noise(1000)
	for n := tapGroup; n < 300; n += tapGroup {
		h, x, y := p[:n], p[301:][:n], p[603:][:n]
		a, b := dot2(h, x, y)
		c, d := dot2Plain(h, x, y)
		if diff := pcmtest.MaxDiff([]float32{a, b, dot(h, x)}, []float32{c, d, dotPlain(h, x)}); diff > 1e-5 {
			t.Errorf("%d taps differ by %g", n, diff)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	c, v, p := NewConverter(stereo(48000)), NewVariable(2, 2000, 0), noise(2*1152)
	if n := testing.AllocsPerRun(50, func() {
		c.Convert(mono(44100), p)
		v.Write(p)
		v.Read(p[:2*int(v.Buffered())], 1)
	}); n != 0 {
		t.Errorf("%g allocations a frame", n)
	}
}

func BenchmarkStereoSecond(b *testing.B) {
	for _, rate := range []int{44100, 96000, 44056} {
		b.Run(fmt.Sprint(rate, "to48000"), func(b *testing.B) {
			c, in := NewConverter(stereo(48000)), noise(2*rate)
			for b.Loop() {
				for p := range slices.Chunk(in, 2*1152) {
					c.Convert(stereo(rate), p)
				}
			}
		})
	}
}
