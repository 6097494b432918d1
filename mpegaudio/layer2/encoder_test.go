package layer2

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

func TestNewEncoderNamesWhatIsWrong(t *testing.T) {
	for want, c := range map[string]Config{
		"11025 Hz": {11025, mpegaudio.Stereo, 128000},
		"mode 4":   {48000, 4, 128000},
		"bit rate": {48000, mpegaudio.Stereo, 0},
	} {
		if _, err := NewEncoder(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestRefusedSlotsChangeNothing(t *testing.T) {
	in := music(2, 2)
	want, e := encode(t, joint128, in), newEncoder(t, joint128)
	for i, pcm := range slices.Collect(slices.Chunk(in, 2*frameSamples)) {
		for _, s := range []mpegaudio.Slot{
			{BitRate: 124800, Size: 374},
			{BitRate: 80000, Size: 240},
			{BitRate: 128000, Size: 385},
			{BitRate: 128000, Size: 27},
			{BitRate: 128000, Size: 384, Spare: -1},
			{BitRate: 128000, Size: 384, Spare: math.MaxInt},
			{BitRate: 128000, Size: 384, Ancillary: make([]byte, 380)},
			{Size: mpegaudio.MaxFrameSize + 1},
			{Size: math.MinInt},
		} {
			if _, err := e.Encode(pcm, s); err == nil {
				t.Errorf("%+v is accepted", s)
			}
		}
		if _, err := e.Encode(pcm[1:], wholeSlot(joint128)); err == nil {
			t.Error("a short frame of audio is accepted")
		}
		if got, err := e.Encode(pcm, wholeSlot(joint128)); err != nil || !bytes.Equal(got, want[i]) {
			t.Errorf("frame %d differs after the refusals: %v", i, err)
		}
	}
}

// checkSlot encodes one frame, and finds in it all that the slot asked for.
func checkSlot(t *testing.T, e *Encoder, d *Decoder, pcm []float32, s mpegaudio.Slot) {
	t.Helper()
	frame, err := e.Encode(pcm, s)
	if err != nil || len(frame) != s.Size || Check(frame) != nil {
		t.Fatalf("%+v: %d octets, %v, %v", s, len(frame), err, Check(frame))
	}
	out := make([]float32, len(pcm))
	h, err := d.Decode(out, frame)
	if err != nil || h.BitRate != s.BitRate || h.Padding != s.Padding || !h.Protected || !(peak(out) < 20) {
		t.Fatalf("%+v: header %+v, a peak of %v, %v", s, h, peak(out), err)
	}
	rest, ok := bytes.CutPrefix(d.Ancillary(), s.Ancillary)
	if !ok || len(rest) < s.Spare || !bytes.Equal(rest, make([]byte, len(rest))) {
		t.Fatalf("%+v: the audio is followed by %x", s, d.Ancillary())
	}
}

func TestEverySlotIsHonoured(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	for mode := range mpegaudio.SingleChannel + 1 {
		e, d := newEncoder(t, Config{44100, mode, 128000}), NewDecoder()
		for pcm := range slices.Chunk(music(60, mode.Channels()), frameSamples*mode.Channels()) {
			rates := append(mpegaudio.LayerII.BitRates(mode), 0)
			s := mpegaudio.Slot{BitRate: rates[rng.IntN(len(rates))], Padding: rng.IntN(2) == 0}
			longest := 144 * s.BitRate / 44100
			if s.BitRate == 0 {
				longest = mpegaudio.MaxFrameSize
			}
			s.Size = longest - rng.IntN(longest-60)
			s.Spare, s.Ancillary = rng.IntN(s.Size/4), bytes.Repeat([]byte{0xA5}, rng.IntN(s.Size/4))
			checkSlot(t, e, d, pcm, s)
		}
	}
}

func TestBitsAreNotLeftUnused(t *testing.T) {
	for _, c := range []Config{mono64, joint128, {48000, mpegaudio.Stereo, 384000}} {
		d, pcm, unused := NewDecoder(), make([]float32, 2*frameSamples), 0
		frames := encode(t, c, music(40, c.Mode.Channels()))
		for _, frame := range frames {
			if _, err := d.Decode(pcm, frame); err != nil {
				t.Fatal(err)
			}
			unused += len(d.Ancillary())
		}
		if mean := float64(unused) / float64(len(frames)); mean > 2 {
			t.Errorf("%+v leaves %.1f octets a frame", c, mean)
		}
	}
}

func TestWildInputIsSoonForgotten(t *testing.T) {
	const frames = 30
	inf := float32(math.Inf(1))
	wild := []float32{float32(math.NaN()), inf, -inf, 3e38, -1e-40, 5, 0}
	clean := music(frames, 2)
	in := slices.Clone(clean)
	for i := range 6 * frameSamples {
		in[i] = wild[i/(1+i/frameSamples*40)%len(wild)]
	}
	out := decode(t, encode(t, joint128, in))
	if !(peak(out) < 6) {
		t.Errorf("a peak of %v", peak(out))
	}
	tail := func(pcm []float32) float64 {
		return snr(clean[frames*frameSamples:], pcm[frames*frameSamples+2*polyphase.Delay:])
	}
	if got, want := tail(out), tail(decode(t, encode(t, joint128, clean))); !(got > want-1) {
		t.Errorf("%.1f dB afterwards, against %.1f", got, want)
	}
}

func TestSilenceStaysSilent(t *testing.T) {
	in := append(music(3, 2), make([]float32, 8*frameSamples)...)
	if got := peak(decode(t, encode(t, joint128, in))[10*frameSamples:]); got != 0 {
		t.Errorf("a peak of %v", got)
	}
}

// Engineers line up a circuit with tones, and measure what comes back.
func TestLineUpTonesAreClean(t *testing.T) {
	// Table B.2c has no more than 127 steps above 1.5 kHz.
	for c, least := range map[Config]float64{mono64: 75, joint128: 75, {48000, mpegaudio.SingleChannel, 32000}: 40} {
		for _, hz := range []float64{20, 100, 440, 750, 1000, 4000, float64(Bandwidth(c)) - 400} {
			for _, gain := range []float64{1, 0.125, 0.001} {
				n := c.Mode.Channels()
				in := synthesise(10, n, func(i, _ int) float64 { return gain * sine(hz, i) })
				out := decode(t, encode(t, c, in))[n*polyphase.Delay:]
				if got := snr(in[6*n*frameSamples:], out[6*n*frameSamples:]); got < least {
					t.Errorf("%+v: %v Hz at %v comes back with %.1f dB", c, hz, gain, got)
				}
			}
		}
	}
}

// A tone must not waver while it moves between sub-bands, or competes with noise.
func TestSweepsKeepTheirLevel(t *testing.T) {
	const frames = 40
	rng := rand.New(rand.NewPCG(13, 14))
	for _, c := range []Config{mono64, joint128, {48000, mpegaudio.JointStereo, 64000}} {
		for _, level := range []struct{ tone, noise float64 }{{1, 0}, {0.01, 0}, {0.5, 0.005}} {
			n, top := c.Mode.Channels(), float64(Bandwidth(c))-400
			in := synthesise(frames, n, func(i, _ int) float64 {
				return level.tone*sine(30+(top-30)*float64(i)/(2*frames*frameSamples), i) + level.noise*rng.NormFloat64()
			})
			out := decode(t, encode(t, c, in))[n*polyphase.Delay:]
			for f := 1; f < frames-1; f++ {
				want, got := in[f*n*frameSamples:][:n*frameSamples], out[f*n*frameSamples:][:n*frameSamples]
				if change := decibels(power(got) / power(want)); math.Abs(change) > 1 || snr(want, got) < 10 {
					t.Errorf("%+v, %+v: frame %d changes by %.1f dB, with noise %.1f dB down", c, level, f, change, snr(want, got))
				}
			}
		}
	}
}

func TestNothingIsCodedAboveTheBandwidth(t *testing.T) {
	for _, c := range []Config{mono64, joint128, {48000, mpegaudio.SingleChannel, 48000}, {48000, mpegaudio.Stereo, 384000}} {
		in := synthesise(6, c.Mode.Channels(), func(i, _ int) float64 { return 0.5 * sine(float64(Bandwidth(c))+400, i) })
		out := decode(t, encode(t, c, in))
		if got := peak(out[len(out)/2:]); got > 1e-3 {
			t.Errorf("%+v: %v gets through above %d Hz", c, got, Bandwidth(c))
		}
	}
}

func TestSwitchingTablesDoesNotFlutter(t *testing.T) {
	const switching = 10
	e, d, out := newEncoder(t, Config{48000, mpegaudio.SingleChannel, 52000}), NewDecoder(), make([]float32, frameSamples)
	treble := synthesise(1, 1, func(i, _ int) float64 { return 0.5 * sine(9000, i) })
	for n := range switching + narrowFrames + 2 {
		rate := 56000
		if n < switching && n%2 == 0 {
			rate = 48000
		}
		frame, err := e.Encode(treble, mpegaudio.Slot{BitRate: rate, Size: 3 * rate / 1000})
		if _, err2 := d.Decode(out, frame); err != nil || err2 != nil {
			t.Fatal(err, err2)
		}
		if heard := peak(out) > 0.25; n <= switching && heard || n >= switching+narrowFrames && !heard {
			t.Errorf("frame %d has a peak of %v", n, peak(out))
		}
	}
}

func TestJointStereoSparesAntiPhase(t *testing.T) {
	one := music(20, 1)
	in := synthesise(20, 2, func(i, ch int) float64 { return float64(one[i]) * float64(1-2*ch) })
	joint := snr(in, decode(t, encode(t, joint128, in))[2*polyphase.Delay:])
	stereo := snr(in, decode(t, encode(t, Config{48000, mpegaudio.Stereo, 128000}, in))[2*polyphase.Delay:])
	if joint < stereo-0.3 {
		t.Errorf("%.1f dB in joint stereo, and %.1f in stereo", joint, stereo)
	}
}

func TestASilentChannelStaysSilent(t *testing.T) {
	one := music(20, 1)
	for _, mode := range []mpegaudio.Mode{mpegaudio.DualChannel, mpegaudio.JointStereo} {
		for silent := range 2 {
			in := synthesise(20, 2, func(i, ch int) float64 { return float64(one[i]) * float64(ch^silent) })
			out := decode(t, encode(t, Config{48000, mode, 128000}, in))
			for i := silent; i < len(out); i += 2 {
				if math.Abs(float64(out[i])) > 1.0/32768 {
					t.Fatalf("%v: %v leaks into channel %d", mode, out[i], silent)
				}
			}
		}
	}
}

func TestNoAllocation(t *testing.T) {
	e, d, in, out := newEncoder(t, joint128), NewDecoder(), music(1, 2), make([]float32, 2*frameSamples)
	allocs := testing.AllocsPerRun(5, func() {
		frame, _ := e.Encode(in, wholeSlot(joint128))
		_, err1 := d.Decode(out, frame)
		_, err2 := d.DecodeDamaged(out, frame)
		err3 := Check(frame)
		frame[4]++
		if _, err := d.Decode(out, frame); err == nil || err1 != nil || err2 != nil || err3 != nil {
			t.Error(err, err1, err2, err3)
		}
		d.Conceal(out)
	})
	if allocs != 0 {
		t.Errorf("%v allocations a frame", allocs)
	}
}

func FuzzEncode(f *testing.F) {
	f.Add([]byte("\x00\x00\x80\x3F\x00\x00\xC0\x7F\x01\x02\x03\xBC"), uint8(1), uint16(300))
	f.Add([]byte("any octets will do as samples"), uint8(7), uint16(0))
	f.Fuzz(func(t *testing.T, samples []byte, format uint8, size uint16) {
		c := Config{[]int{32000, 44100, 48000}[format/4%3], mpegaudio.Mode(format % 4), 1 + 10*int(size)}
		e, d := newEncoder(t, c), NewDecoder()
		var word uint32
		pcm := make([]float32, frameSamples*c.Mode.Channels())
		for frame := range 3 {
			for i := range pcm {
				if len(samples) > 0 && (frame != 1 || i < len(samples)) {
					word = word>>8 | uint32(samples[i%len(samples)])<<24
				}
				pcm[i] = math.Float32frombits(word)
			}
			checkSlot(t, e, d, pcm, mpegaudio.Slot{Size: 30 + int(size)%(mpegaudio.MaxFrameSize-29)})
		}
	})
}

func BenchmarkEncode(b *testing.B) {
	in, e := recording(b, "drum_loop", 2, 240), newEncoder(b, joint128)
	for at := 0; b.Loop(); at = (at + 2*frameSamples) % len(in) {
		if _, err := e.Encode(in[at:][:2*frameSamples], wholeSlot(joint128)); err != nil {
			b.Fatal(err)
		}
	}
}

func TestTheIntensityBoundHoldsStill(t *testing.T) {
	for _, clip := range []string{"drum_loop", "raindrops_wide"} {
		frames := encode(t, joint128, recording(t, clip, 2, 160))
		var changes int
		for i := 1; i < len(frames); i++ {
			if frames[i][3] != frames[i-1][3] { // the mode and its extension
				changes++
			}
		}
		if perSecond := float64(changes) / (0.024 * float64(len(frames))); perSecond > 10 {
			t.Errorf("%s: %.1f changes a second", clip, perSecond)
		}
	}
}

// Intensity stereo would put this treble dead centre, and leave no side signal.
func TestAFaintWidthIsKeptWhereBitsAllow(t *testing.T) {
	rng := rand.New(rand.NewPCG(15, 16))
	var mid float64
	in := synthesise(20, 2, func(_, ch int) float64 {
		if ch == 0 {
			mid = 0.7*mid + 0.05*rng.NormFloat64()
		}
		return mid + 0.004*rng.NormFloat64()
	})
	for i, frame := range encode(t, Config{48000, mpegaudio.JointStereo, 192000}, in)[4:] {
		if h, _ := mpegaudio.ParseHeader(frame); h.Mode == mpegaudio.JointStereo && h.ModeExtension < 2 {
			t.Fatalf("frame %d has its bound at sub-band %d", i+4, boundStep*(h.ModeExtension+1))
		}
	}
}

func TestProgrammeBesideAnIdleChannelIsNoTone(t *testing.T) {
	for idle := range 2 {
		in := music(4, 2)
		for i := idle; i < len(in); i += 2 {
			in[i] = 0
		}
		e := newEncoder(t, joint128)
		for frame := range slices.Chunk(in, 2*frameSamples) {
			if _, err := e.Encode(frame, wholeSlot(joint128)); err != nil {
				t.Fatal(err)
			}
		}
		if e.hearsTone() {
			t.Errorf("with channel %d idle, the ear model is set aside", idle)
		}
	}
}
