package layer2

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/mewkiz/flac"
	flacframe "github.com/mewkiz/flac/frame"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

const frameSamples = mpegaudio.FrameSamples

var (
	mono64   = Config{48000, mpegaudio.SingleChannel, 64000}
	joint128 = Config{48000, mpegaudio.JointStereo, 128000}
)

// synthesise makes a number of frames from a function of the sample's number.
func synthesise(frames, channels int, f func(i, ch int) float64) []float32 {
	pcm := make([]float32, frames*frameSamples*channels)
	for i := range pcm {
		pcm[i] = float32(f(i/channels, i%channels))
	}
	return pcm
}

func sine(hz float64, i int) float64 { return math.Sin(2 * math.Pi * hz * float64(i) / 48000) }

// music is a chord, hiss and a drum, panned differently.
func music(frames, channels int) []float32 {
	rng := rand.New(rand.NewPCG(7, 8))
	var hiss, drum float64
	return synthesise(frames, channels, func(i, ch int) float64 {
		if ch == 0 {
			hiss += 0.3 * (rng.NormFloat64() - hiss)
			drum = rng.NormFloat64() * math.Exp(-float64(i%7001)/400)
		}
		pan := float64(ch)
		return 0.15*sine(220, i) + (0.1-0.05*pan)*sine(1320, i) + 0.03*pan*sine(2500, i) + 0.03*hiss + (0.05+0.04*pan)*drum
	})
}

// floats runs a program that writes float32 samples, and fails if it complains.
func floats(tb testing.TB, in []byte, program string, args ...string) []float32 {
	tb.Helper()
	var complaints bytes.Buffer
	cmd := exec.Command(testenv.Tool(tb, program), args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(in), &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		tb.Fatalf("%s: %v: %s", program, err, &complaints)
	}
	pcm := make([]float32, len(out)/4)
	for i := range pcm {
		pcm[i] = math.Float32frombits(binary.LittleEndian.Uint32(out[4*i:]))
	}
	return pcm
}

// recording returns n frames from the start of a shared clip, as if its
// sampling rate were 48 kHz. One channel is the left, and two may be copies.
func recording(tb testing.TB, name string, channels, n int) (pcm []float32) {
	stream, err := flac.New(bytes.NewReader(testenv.ReadShared(tb, "audio/"+name+".flac")))
	for err == nil && len(pcm) < n*frameSamples*channels {
		var block *flacframe.Frame
		if block, err = stream.ParseNext(); err != nil {
			break
		}
		for i := range int(block.BlockSize) * channels {
			pcm = append(pcm, float32(block.Subframes[i%channels%len(block.Subframes)].Samples[i/channels])/32768)
		}
	}
	if err != nil {
		tb.Fatalf("%s: %v", name, err)
	}
	return pcm[:n*frameSamples*channels]
}

func wholeSlot(c Config) mpegaudio.Slot {
	return mpegaudio.Slot{BitRate: c.BitRate, Size: 144 * c.BitRate / c.SampleRate}
}

func newEncoder(tb testing.TB, c Config) *Encoder {
	tb.Helper()
	e, err := NewEncoder(c)
	if err != nil {
		tb.Fatal(err)
	}
	return e
}

func encodeIn(tb testing.TB, c Config, s mpegaudio.Slot, pcm []float32) (frames [][]byte) {
	tb.Helper()
	e := newEncoder(tb, c)
	for chunk := range slices.Chunk(pcm, frameSamples*c.Mode.Channels()) {
		frame, err := e.Encode(chunk, s)
		if err != nil || len(frame) != s.Size || Check(frame) != nil {
			tb.Fatalf("%+v: %d octets of %d, %v, %v", c, len(frame), s.Size, err, Check(frame))
		}
		frames = append(frames, slices.Clone(frame))
	}
	return frames
}

func encode(tb testing.TB, c Config, pcm []float32) [][]byte {
	tb.Helper()
	return encodeIn(tb, c, wholeSlot(c), pcm)
}

// play decodes frames with one of the two methods, and conceals the nil ones.
func play(tb testing.TB, frames [][]byte, method func(*Decoder, []float32, []byte) (mpegaudio.Header, error)) []float32 {
	tb.Helper()
	h, _ := mpegaudio.ParseHeader(frames[0])
	d, n := NewDecoder(), frameSamples*h.Mode.Channels()
	pcm := make([]float32, n*len(frames))
	for i, frame := range frames {
		if frame == nil {
			d.Conceal(pcm[i*n:][:n])
		} else if _, err := method(d, pcm[i*n:][:n], frame); err != nil {
			tb.Fatalf("frame %d: %v", i, err)
		}
	}
	return pcm
}

func decode(tb testing.TB, frames [][]byte) []float32 {
	tb.Helper()
	return play(tb, frames, (*Decoder).Decode)
}

func power(pcm []float32) (sum float64) {
	for _, v := range pcm {
		sum += float64(v) * float64(v)
	}
	return sum / float64(len(pcm))
}

func peak(pcm []float32) float64 { return float64(max(slices.Max(pcm), -slices.Min(pcm))) }

func difference(a, b []float32) []float32 {
	d := make([]float32, min(len(a), len(b)))
	for i := range d {
		d[i] = a[i] - b[i]
	}
	return d
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

// snr compares audio with what it should be, in dB.
func snr(want, got []float32) float64 { return decibels(power(want) / power(difference(want, got))) }
