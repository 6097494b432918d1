package opus

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/thesyncim/gopus"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/mpegaudio"
)

var (
	stereo = coding.Format{Kind: coding.Opus}
	mono   = coding.Format{Kind: coding.Opus, Mode: mpegaudio.SingleChannel}
)

// voice is a second of harmonics whose pitch and level move as a voice's do.
func voice(channels int) (p []float32) {
	var phase float64
	for i := range Rate {
		now := float64(i) / Rate
		phase += 2 * math.Pi * (150 + 50*math.Sin(2*math.Pi*5*now)) / Rate
		for c := range channels {
			var x float64
			for h := 1.0; h < 8; h++ {
				x += math.Sin(h*phase) / (h + float64(c))
			}
			p = append(p, float32(x*(0.15+0.1*math.Sin(2*math.Pi*7*now))))
		}
	}
	return p
}

func encode(tb testing.TB, f coding.Format, audio []float32) (packets [][]byte, traits coding.Traits) {
	var e Encoder
	traits, err := e.Start(f, nil, false)
	for err == nil && len(audio) > 0 {
		var packet []byte
		packet, err = e.Encode(func(p []float32) { audio = audio[copy(p, audio):] }, nil)
		packets = append(packets, slices.Clone(packet))
	}
	if err != nil {
		tb.Fatal(err)
	}
	return packets, traits
}

// A listener keeps what its Decoder plays.
type listener struct {
	*Decoder
	status coding.Received
	heard  []float32
}

func listen(f coding.Format, packets ...[]byte) *listener {
	l := new(listener)
	l.Decoder = NewDecoder(coding.Output{Status: &l.status, Audio: func(_ pcm.Format, p []float32) { l.heard = append(l.heard, p...) }})
	l.SetFormat(f)
	for _, packet := range packets {
		l.Decode(coding.Frame{Octets: packet})
	}
	return l
}

// snr compares as much as both have, in dB.
func snr(want, got []float32) float64 {
	var signal, noise float64
	for i := range min(len(want), len(got)) {
		signal += float64(want[i] * want[i])
		noise += float64((want[i] - got[i]) * (want[i] - got[i]))
	}
	return 10 * math.Log10(signal/noise)
}

func TestEveryFrameSizeKeepsItsDelay(t *testing.T) {
	audio := voice(2)
	for _, n := range frameSizes {
		packets, traits := encode(t, coding.Format{Kind: coding.Opus, FrameSamples: n}, audio)
		if got := Samples(packets[3]); got != n {
			t.Errorf("a packet of %d samples has %d", n, got)
		}
		if got := snr(audio[:Rate], listen(stereo, packets...).heard[2*traits.Delay:]); !(got > 15) {
			t.Errorf("with frames of %d samples, the SNR is %.1f dB", n, got)
		}
	}
}

func TestBitRateIsKept(t *testing.T) {
	for _, rate := range []int{32000, 128000, 384000} {
		packets, _ := encode(t, coding.Format{Kind: coding.Opus, BitRate: rate}, voice(2))
		if got := 8 * len(slices.Concat(packets...)); got < rate*7/10 || got > rate*11/10 {
			t.Errorf("%d bit/s gave %d", rate, got)
		}
	}
}

func TestFECRebuildsLostFrames(t *testing.T) {
	f := mono
	f.Loss = 20
	packets, _ := encode(t, f, voice(1))
	whole := listen(f, packets...).heard
	play := func(lend bool) float64 {
		l := listen(f)
		for i, packet := range packets {
			frame := coding.Frame{Octets: packet}
			if i%5 == 3 {
				frame = coding.Frame{Condition: coding.Missing, Samples: usualSamples}
			}
			if i%5 == 3 && lend {
				frame.Following = packets[i+1]
			}
			l.Decode(frame)
		}
		if len(l.heard) != len(whole) {
			t.Fatalf("%d samples, not %d", len(l.heard), len(whole))
		}
		return snr(whole, l.heard)
	}
	if with, without := play(true), play(false); !(with > without+6) {
		t.Errorf("the SNR is %.1f dB with FEC, and %.1f without", with, without)
	}
}

func TestFECIsNotLongerThanTheGap(t *testing.T) {
	f := mono
	f.Loss = 20
	packets, _ := encode(t, f, voice(1))
	at := 5 + slices.IndexFunc(packets[5:], hasFEC)
	if at < 5 {
		t.Fatal("no packet has FEC")
	}
	l := listen(f, packets[:at-1]...)
	before := len(l.heard)
	l.Decode(coding.Frame{Condition: coding.Broken, Samples: usualSamples / 2, Following: packets[at]})
	if got := len(l.heard) - before; got != usualSamples/2 {
		t.Errorf("a gap of %d samples was filled with %d", usualSamples/2, got)
	}
}

func TestFECEndsInThePauseAfterTheLoss(t *testing.T) {
	var e Encoder
	lastHasFEC := func(loss int, audio []float32) bool {
		f := mono
		f.Loss = loss
		var packet []byte
		_, err := e.Start(f, nil, true)
		for err == nil && len(audio) > 0 {
			packet, err = e.Encode(func(p []float32) { audio = audio[copy(p, audio):] }, nil)
		}
		if err != nil {
			t.Fatal(err)
		}
		return hasFEC(packet)
	}
	word := voice(1)[:Rate/5]
	got := []bool{lastHasFEC(0, word), lastHasFEC(10, word), lastHasFEC(0, word), lastHasFEC(0, append(make([]float32, Rate/10), word...))}
	if want := []bool{false, true, true, false}; !slices.Equal(got, want) {
		t.Errorf("FEC before, during and after loss, and after a pause: %v", got)
	}
}

func TestNewLossDoesNotDisturbTheAudio(t *testing.T) {
	audio := voice(2)
	var e Encoder
	l, rest, delay := listen(stereo), audio, 0
	for i := 0; len(rest) > 0; i++ {
		traits, err := e.Start(coding.Format{Kind: coding.Opus, Loss: i % 2}, nil, true)
		if err != nil {
			t.Fatal(err)
		}
		packet, _ := e.Encode(func(p []float32) { rest = rest[copy(p, rest):] }, nil)
		l.Decode(coding.Frame{Octets: packet})
		delay = traits.Delay
	}
	if got := snr(audio, l.heard[2*delay:]); !(got > 15) {
		t.Errorf("the SNR is %.1f dB", got)
	}
}

// The range coders of both ends finish a sound packet in the same state (RFC 6716 4.1.6).
func TestPacketsAreSoundAtAnyRateAndLoss(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, f := range []coding.Format{mono, stereo} {
		audio := voice(f.Mode.Channels())
		for _, f.FrameSamples = range frameSizes {
			var e Encoder
			l, rest := listen(f), slices.Repeat(audio, 2)
			for i := 0; len(rest) > 0; i++ {
				if i%8 == 0 {
					f.BitRate, f.Loss = 16000<<random.IntN(5), 10*random.IntN(4)
				}
				if _, err := e.Start(f, nil, true); err != nil {
					t.Fatal(err)
				}
				packet, _ := e.Encode(func(p []float32) { rest = rest[copy(p, rest):] }, nil)
				l.Decode(coding.Frame{Octets: packet})
				d, ok := l.coder.(*gopus.Decoder)
				if !ok || e.failures > 0 || d.FinalRange() != e.coder.(*gopus.Encoder).FinalRange() {
					t.Errorf("packet %d of %+v is corrupt", i, f)
					break
				}
			}
		}
	}
}

// broken stands for the library with a bug in it.
type broken struct{}

func (broken) Encode([]float32, []byte) (int, error)              { panic("index out of range") }
func (broken) DecodeWithFEC([]byte, []float32, bool) (int, error) { panic("index out of range") }

func TestPanicCostsOneFrame(t *testing.T) {
	audio := voice(1)
	var e Encoder
	traits, err := e.Start(mono, nil, false)
	if err != nil {
		t.Fatal(err)
	}
	l, rest := listen(mono), audio
	for i := 0; len(rest) > 0; i++ {
		switch i {
		case 5:
			e.coder = broken{}
		case 15:
			l.coder = broken{}
		}
		packet, err := e.Encode(func(p []float32) { rest = rest[copy(p, rest):] }, nil)
		if err != nil {
			t.Fatal(err)
		}
		l.Decode(coding.Frame{Octets: packet})
	}
	if len(l.heard) != len(audio) || l.status.Concealed != 1 {
		t.Fatalf("%d samples of %d, with %d frames concealed", len(l.heard), len(audio), l.status.Concealed)
	}
	if got := snr(audio[Rate/2:], l.heard[Rate/2+traits.Delay:]); !(got > 15) {
		t.Errorf("afterwards the SNR is %.1f dB", got)
	}
}

// FuzzDecoder plays packets with gaps between them. Time must be kept, and the
// audio stay in range.
func FuzzDecoder(f *testing.F) {
	for _, format := range []coding.Format{stereo, {Kind: coding.Opus, BitRate: 16000, Loss: 20}, {Kind: coding.Opus, BitRate: 40000, Loss: 20, FrameSamples: 1920}} {
		packets, _ := encode(f, format, voice(2)[:Rate/2])
		f.Add(packets[2], packets[4], uint16(960), false)
	}
	f.Add([]byte{0xFF}, bytes.Repeat([]byte{0x7B}, 40), uint16(7), true)
	f.Fuzz(func(t *testing.T, a, b []byte, gap uint16, single bool) {
		format, missing := stereo, 1+int(gap%8000)
		if single {
			format = mono
		}
		l := listen(format, a)
		l.Decode(coding.Frame{Condition: coding.Missing, Samples: missing, Following: b})
		l.Decode(coding.Frame{Octets: b})
		l.Decode(coding.Frame{Octets: a})
		want := 2*Samples(a) + missing/grain*grain + Samples(b)
		if got := len(l.heard) / format.Mode.Channels(); Samples(a) > 0 && Samples(b) > 0 && got != want {
			t.Fatalf("%d samples, not %d", got, want)
		}
		for _, x := range l.heard {
			if !(math.Abs(float64(x)) <= 9*loudest) {
				t.Fatalf("a sample of %v", x)
			}
		}
	})
}

// BenchmarkDuplex codes and decodes a second of stereo.
func BenchmarkDuplex(b *testing.B) {
	audio := voice(2)
	for name, f := range map[string]coding.Format{"clean": stereo, "lossy": {Kind: coding.Opus, Loss: 20}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				packets, _ := encode(b, f, audio)
				listen(f, packets...)
			}
		})
	}
}
