package linear

import (
	"bytes"
	"math"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/mpegaudio"
)

func TestPacking(t *testing.T) {
	samples := []float32{float32(0x123456) / (1 << 23), -1, 2, float32(math.NaN()), -0.25}
	for bits, want := range map[int][]byte{
		16: {0x12, 0x34, 0x80, 0, 0x7F, 0xFF, 0, 0, 0xE0, 0},
		20: {0x12, 0x34, 0x58, 0, 0, 0x7F, 0xFF, 0xF0, 0, 0, 0xE0, 0, 0},
		24: {0x12, 0x34, 0x56, 0x80, 0, 0, 0x7F, 0xFF, 0xFF, 0, 0, 0, 0xE0, 0, 0},
	} {
		if got := pack(nil, samples, bits); !bytes.Equal(got, want) {
			t.Errorf("L%d is % X, not % X", bits, got, want)
		}
	}
}

// FuzzDecoder checks that any payload plays, and codes again to the same octets.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte{1, 2, 3, 4, 5, 6, 7, 8}, uint8(1), true)
	f.Add(bytes.Repeat([]byte{0x80, 0x7F, 3}, 1500), uint8(1), false)
	f.Fuzz(func(t *testing.T, payload []byte, kind uint8, mono bool) {
		format := coding.Format{Kind: coding.L16 + coding.Kind(kind%3), SampleRate: 44100}
		if mono {
			format.Mode = mpegaudio.SingleChannel
		}
		var heard []float32
		d := NewDecoder(coding.Output{Status: new(coding.Received), Audio: func(_ pcm.Format, p []float32) { heard = append(heard, p...) }})
		d.SetFormat(format)
		d.Decode(coding.Frame{Octets: payload})
		if want := Samples(format, len(payload)) * format.Mode.Channels(); len(heard) != want {
			t.Fatalf("%d samples, not %d", len(heard), want)
		}
		whole := len(heard) * Bits(format.Kind) / 8
		if again := pack(nil, heard, Bits(format.Kind)); !bytes.Equal(again[:whole], payload[:whole]) {
			t.Fatalf("% X came back as % X", payload, again)
		}
		d.Decode(coding.Frame{Condition: coding.Missing, Samples: len(payload)})
	})
}
