package layer3

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/j52/j52/mpegaudio"
)

const frameSamples = mpegaudio.FrameSamples

// programme makes audio with all that a coder must meet: held notes, noise,
// sharp attacks, and channels that are alike at first and then are not.
func programme(frames, channels int) []float32 {
	random := rand.New(rand.NewPCG(1, 2))
	pcm := make([]float32, frames*frameSamples*channels)
	var hiss [2]float64
	for i := range frames * frameSamples {
		var chord float64
		for k := 1.0; k < 12; k++ {
			chord += math.Sin(0.031*k*float64(i)+k*k) / k
		}
		hit := math.Exp(-float64((i+3000)%9001)/300) * (random.Float64() - 0.5)
		for ch := range channels {
			hiss[ch] = 0.9*hiss[ch] + random.Float64() - 0.5
			x := 0.1*chord + 0.7*hit + 0.004*hiss[ch]
			if ch == 1 && i/(10*frameSamples)%2 == 1 {
				x = 0.02*math.Sin(0.2*float64(i)) + 0.0004*hiss[ch]
			}
			pcm[i*channels+ch] = float32(x)
		}
	}
	return pcm
}

// A schedule gives the slot for each frame.
type schedule func(frame int) mpegaudio.Slot

func slotAt(sampleRate, bitRate int, padding bool) mpegaudio.Slot {
	h := mpegaudio.Header{Layer: mpegaudio.LayerIII, SampleRate: sampleRate, BitRate: bitRate, Padding: padding}
	return mpegaudio.Slot{BitRate: bitRate, Padding: padding, Size: h.FrameSize()}
}

func constant(c Config) schedule {
	return func(i int) mpegaudio.Slot {
		return slotAt(c.SampleRate, c.BitRate, c.SampleRate%11025 == 0 && i%3 != 0)
	}
}

func newEncoder(tb testing.TB, c Config) *Encoder {
	tb.Helper()
	e, err := NewEncoder(c)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

// encode returns a frame for each frame of pcm, and checks when they come and their sizes.
func encode(tb testing.TB, c Config, pcm []float32, slots schedule) (frames [][]byte) {
	tb.Helper()
	e, n := newEncoder(tb, c), c.header().Samples()*c.Mode.Channels()
	for i := range len(pcm)/n + e.Held() {
		in := make([]float32, n)
		copy(in, pcm[min(i*n, len(pcm)):])
		frame, err := e.Encode(in, slots(i))
		if err != nil {
			tb.Fatalf("frame %d: %v", i, err)
		}
		if (frame == nil) != (i < e.Held()) {
			tb.Fatalf("call %d gave %d octets, with %d frames held", i, len(frame), e.Held())
		}
		if frame != nil {
			if want := slots(len(frames)).Size; len(frame) != want {
				tb.Fatalf("frame %d has %d octets, want %d", len(frames), len(frame), want)
			}
			frames = append(frames, append([]byte(nil), frame...))
		}
	}
	return frames
}

func decode(tb testing.TB, frames [][]byte) (pcm []float32) {
	tb.Helper()
	d, out := NewDecoder(), make([]float32, 2*frameSamples)
	for i, frame := range frames {
		h, err := d.Decode(out, frame)
		if err != nil {
			tb.Fatalf("frame %d: %v", i, err)
		}
		pcm = append(pcm, out[:h.Samples()*h.Mode.Channels()]...)
	}
	return pcm
}

// roundTrip returns pcm through the encoder and decoder, aligned, and so a little shorter.
func roundTrip(tb testing.TB, c Config, pcm []float32, slots schedule) []float32 {
	tb.Helper()
	return decode(tb, encode(tb, c, pcm, slots))[newEncoder(tb, c).Delay()*c.Mode.Channels():]
}

func power(x []float32) (sum float64) {
	for _, v := range x {
		sum += float64(v) * float64(v)
	}
	return sum / float64(len(x))
}

func peak(x []float32) (p float64) {
	for _, v := range x {
		p = max(p, math.Abs(float64(v)))
	}
	return p
}

func difference(a, b []float32) []float32 {
	d := make([]float32, min(len(a), len(b)))
	for i := range d {
		d[i] = a[i] - b[i]
	}
	return d
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

// snr returns the ratio of want to got's error over their overlap, in dB.
func snr(want, got []float32) float64 {
	d := difference(want, got)
	return decibels(power(want[:len(d)]) / power(d))
}
