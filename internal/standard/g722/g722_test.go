package g722

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/test/testenv"
)

// programme is speech, then signals that drive the coder to its limits.
func programme(t *testing.T) []byte {
	b := pcmtest.Run(t, testenv.ReadShared(t, "audio/speech_male.flac"), "ffmpeg -i - -ar 16000 -f s16le -")
	b = b[:len(b)&^3]
	rng := rand.New(rand.NewPCG(7, 22))
	for _, signal := range []func(i int) int{
		func(int) int { return rng.IntN(65536) },
		func(int) int { return 0 },
		func(i int) int { return i/40%2*65535 - 32768 },
		func(i int) int { return i%2*65535 - 32768 },
		func(i int) int { return int(32767 * math.Sin(float64(i*i)*math.Pi/32000)) },
		func(int) int { return rng.IntN(5) - 2 },
	} {
		for i := range 16000 {
			b = binary.LittleEndian.AppendUint16(b, uint16(signal(i)))
		}
	}
	return b
}

func TestMatchesFFmpeg(t *testing.T) {
	raw := programme(t)
	codes := pcmtest.Run(t, raw, "ffmpeg -f s16le -ar 16000 -i - -f g722 -")
	in, e := pcmtest.Int16s(raw), NewEncoder()
	for i := range len(in) / 2 {
		if got := e.Encode(in[2*i], in[2*i+1]); got != codes[i] {
			t.Fatalf("octet %d is %#x, ffmpeg %#x", i, got, codes[i])
		}
	}

	// A bad line gives octets that no encoder would, and stuck ones.
	rng := rand.New(rand.NewPCG(1, 2))
	for range 50000 {
		codes = append(codes, byte(rng.Uint32()))
	}
	for i := range 256 * 300 {
		codes = append(codes, byte(i/300))
	}
	for mode := 1; mode <= 3; mode++ {
		want := pcmtest.Int16s(pcmtest.Run(t, codes, fmt.Sprintf("ffmpeg -bits_per_codeword %d -f g722 -i - -f s16le -", 9-mode)))
		fixed, switched := NewDecoder(mode), NewDecoder(1+mode%3)
		for i, code := range codes {
			a, b := fixed.Decode(code)
			if a != want[2*i] || b != want[2*i+1] {
				t.Fatalf("mode %d, octet %d of %d: %d %d, ffmpeg %v", mode, i, len(codes), a, b, want[2*i:2*i+2])
			}
			// After a switch, only the QMF remembers the old mode.
			if i == 5000 {
				switched.SetMode(mode)
			}
			if x, y := switched.Decode(code); i >= 5012 && (x != a || y != b) {
				t.Fatalf("octet %d differs after a switch to mode %d", i, mode)
			}
		}
	}
}

func BenchmarkSecondBothWays(b *testing.B) {
	e, d := NewEncoder(), NewDecoder(1)
	for b.Loop() {
		for i := range 8000 {
			d.Decode(e.Encode(int16(i*77), int16(i*78)))
		}
	}
}
