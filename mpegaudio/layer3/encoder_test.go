package layer3

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

var (
	joint128 = Config{SampleRate: 48000, Mode: mpegaudio.JointStereo, BitRate: 128000}
	mono64   = Config{SampleRate: 48000, Mode: mpegaudio.SingleChannel, BitRate: 64000}
)

func sideOf(t *testing.T, frame []byte) (h mpegaudio.Header, side syntax.Side) {
	t.Helper()
	h, err := parse(&side, new(bits.Reader), frame)
	if err != nil {
		t.Fatal(err)
	}
	return h, side
}

func TestDelayIsExactAndWithinTarget(t *testing.T) {
	c := Config{SampleRate: 48000, Mode: mpegaudio.SingleChannel, BitRate: 320000}
	in := programme(12, 1)
	// One sample out, the error would be twice the attacks.
	if got := snr(in, roundTrip(t, c, in, constant(c))); got < 16 {
		t.Errorf("%.1f dB at the stated delay", got)
	}
	for c.BitRate = minBitRate; c.BitRate <= maxBitRate; c.BitRate += 8000 {
		if e := newEncoder(t, c); e.Delay()+frameSamples*e.Held() > 3600 {
			t.Errorf("%d bit/s: delay %d with %d frames held", c.BitRate, e.Delay(), e.Held())
		}
	}
}

func TestHeld(t *testing.T) {
	for _, tc := range []struct{ bitRate, reservoir, want int }{
		{128000, 0, 1}, {128000, NoReservoir, 0}, {128000, 2, 2}, {128000, MaxReservoir, 2},
		{32000, MaxReservoir, 8}, {64000, MaxReservoir, 4}, {192000, 2, 1}, {320000, 0, 0},
	} {
		c := Config{SampleRate: 48000, BitRate: tc.bitRate, Reservoir: tc.reservoir}
		if got := newEncoder(t, c).Held(); got != tc.want {
			t.Errorf("%+v holds %d frames, want %d", c, got, tc.want)
		}
	}
}

func TestEncoderUsesItsTools(t *testing.T) {
	seen := map[string]bool{}
	for _, frame := range encode(t, joint128, programme(40, 2), constant(joint128)) {
		h, side := sideOf(t, frame)
		seen[[]string{"left/right", "intensity", "mid/side"}[h.ModeExtension]] = true
		seen["reservoir"] = seen["reservoir"] || side.MainDataBegin > 200
		for _, g := range side.Granules {
			seen[[]string{"normal", "start", "short", "stop"}[g[0].Block]] = true
			seen["scale factors"] = seen["scale factors"] || g[0].ScalefacCompress != 0
		}
	}
	for _, tool := range []string{"left/right", "mid/side", "reservoir", "normal", "start", "short", "stop", "scale factors"} {
		if !seen[tool] {
			t.Errorf("never used: %s", tool)
		}
	}
}

// Whatever the slots and the audio, frames decode, carry their ancillary data,
// stay within the decoder's buffer, and leave cut and spare octets alone.
func TestAnySlotsAndAnyAudio(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	rates := mpegaudio.LayerIII.BitRates(mpegaudio.Stereo)
	inf := float32(math.Inf(1))
	sounds := []func(i int) float32{
		func(int) float32 { return 0 },
		func(int) float32 { return 1 },
		func(int) float32 { return 2*random.Float32() - 1 },
		func(int) float32 { return 1e-5 * random.Float32() },
		func(i int) float32 { return float32(i/2%2*2 - 1) },
		func(i int) float32 { return float32(math.Sin(0.01 * float64(i))) },
		func(i int) float32 { return float32(1 - min(i%1500, 1)) },
		func(i int) float32 { return []float32{inf, -inf, inf - inf, 1e38, 1e-44}[random.IntN(5)] },
	}
	for round := range 24 {
		c := Config{
			SampleRate: []int{32000, 44100, 48000}[round%3], Mode: mpegaudio.Mode(round % 4),
			BitRate: rates[random.IntN(len(rates))], Reservoir: random.IntN(MaxReservoir+2) - 1,
		}
		const frames = 40
		pcm := make([]float32, frames*frameSamples*c.Mode.Channels())
		for run := range slices.Chunk(pcm, 7000) {
			sound := sounds[random.IntN(len(sounds))]
			for i := range run {
				run[i] = sound(i)
			}
		}
		slots := make([]mpegaudio.Slot, frames+MaxReservoir)
		for i := range slots {
			s := slotAt(c.SampleRate, c.BitRate, random.IntN(2) == 0)
			switch random.IntN(10) {
			case 0:
				s = slotAt(c.SampleRate, rates[random.IntN(len(rates))], false)
			case 1:
				s.Size -= random.IntN(30)
			case 2:
				s.Spare = random.IntN(30)
			case 3:
				s = mpegaudio.Slot{Size: 52 + random.IntN(1+(mpegaudio.MaxFrameSize-52)*(i%2))}
			}
			s.Ancillary = bytes.Repeat([]byte{byte(i + 1)}, s.Size/4*(i%3)/2)
			slots[i] = s
		}
		d, out, cut := NewDecoder(), make([]float32, 2*frameSamples), true
		for i, frame := range encode(t, c, pcm, func(i int) mpegaudio.Slot { return slots[i] }) {
			s := slots[i]
			h, side := sideOf(t, frame)
			size := frameSize(h, len(frame))
			if side.MainDataBegin > 0 && (cut || side.MainDataBegin+size > decoderBuffer) {
				t.Fatalf("%+v frame %d: main_data_begin %d", c, i, side.MainDataBegin)
			}
			left := 8 * (side.MainDataBegin + size - mainOffset(h))
			for k := range 4 {
				g := side.Granules[k/2][k%2]
				if g.Length > 0 && left < readAhead {
					t.Fatalf("%+v frame %d: a granule begins %d bits from the end", c, i, left)
				}
				left -= g.Length
			}
			cut = s.Size-s.Spare < size
			if _, err := d.Decode(out, frame); err != nil || !(peak(out) < 8) {
				t.Fatalf("%+v frame %d: peak %v, %v", c, i, peak(out), err)
			}
			if !bytes.HasPrefix(d.Ancillary(), s.Ancillary) {
				t.Fatalf("%+v frame %d: ancillary data lost", c, i)
			}
			if bytes.Count(frame[s.Size-s.Spare:], []byte{0}) != s.Spare {
				t.Fatalf("%+v frame %d: spare octets used", c, i)
			}
		}
	}
}

func TestSilenceStaysSilent(t *testing.T) {
	if p := peak(roundTrip(t, joint128, make([]float32, 20*frameSamples), constant(joint128))); p != 0 {
		t.Errorf("peak %v", p)
	}
}

func TestBadConfigIsRefused(t *testing.T) {
	for cause, c := range map[string]Config{
		"11025 Hz":     {SampleRate: 11025, BitRate: 64000},
		"mode":         {SampleRate: 48000, BitRate: 64000, Mode: 4},
		" 128 bit/s":   {SampleRate: 48000, BitRate: 128},
		"700000 bit/s": {SampleRate: 48000, BitRate: 700000},
		"of 9 frames":  {SampleRate: 48000, BitRate: 64000, Reservoir: 9},
		"of -2 frames": {SampleRate: 48000, BitRate: 64000, Reservoir: -2},
	} {
		if _, err := NewEncoder(c); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%+v: got %v, want an error with %q", c, err, cause)
		}
	}
}

func TestBadCallIsRefusedAndChangesNothing(t *testing.T) {
	in, good := programme(6, 1), slotAt(48000, 64000, false)
	want := encode(t, mono64, in, constant(mono64))
	e := newEncoder(t, mono64)
	for i, pcm := range slices.Collect(slices.Chunk(in, frameSamples)) {
		for cause, s := range map[string]mpegaudio.Slot{
			"62400 bit/s":   {BitRate: 62400, Size: 187},
			"frame of 192":  {BitRate: 64000, Size: 193},
			"frame of 2881": {Size: 2882},
			"of 22 octets":  {Size: 22},
			"-1 spare":      {Size: 100, Spare: -1},
			"78 ancillary":  {Size: 100, Ancillary: make([]byte, 78)},
		} {
			if _, err := e.Encode(pcm, s); err == nil || !strings.Contains(err.Error(), cause) {
				t.Fatalf("got %v, want an error with %q", err, cause)
			}
		}
		if _, err := e.Encode(pcm[1:], good); err == nil {
			t.Fatal("took too few samples")
		}
		if frame, err := e.Encode(pcm, good); err != nil || frame != nil && !bytes.Equal(frame, want[i-e.Held()]) {
			t.Fatalf("call %d differs after refusals: %v", i, err)
		}
	}
}

func TestBandwidthRisesWithRate(t *testing.T) {
	for _, sampleRate := range []int{32000, 44100, 48000} {
		below := 0
		for bitRate := minBitRate; bitRate <= maxBitRate; bitRate += 4000 {
			got := Bandwidth(Config{SampleRate: sampleRate, Mode: mpegaudio.JointStereo, BitRate: bitRate})
			if got < max(below, 3000) || got > sampleRate/2 {
				t.Fatalf("%d Hz at %d bit/s, after %d", got, bitRate, below)
			}
			below = got
		}
	}
}

func TestNoAllocationPerFrame(t *testing.T) {
	e, d, in, out := newEncoder(t, joint128), NewDecoder(), programme(21, 2), make([]float32, 2*frameSamples)
	if n := testing.AllocsPerRun(10, func() {
		for i := range 21 {
			frame, _ := e.Encode(in[i*len(out):][:len(out)], slotAt(48000, 128000, false))
			if i%5 == 0 || Check(frame) != nil {
				d.Conceal(out)
			} else if _, err := d.decode(out, frame, i%2 == 0); err != nil {
				d.Conceal(out)
			}
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
