package layer3

import (
	"encoding/binary"
	"errors"
	"math"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
)

// split cuts a stream into frames, skipping what comes before the first.
func split(stream []byte) (frames [][]byte) {
	free := 0 // the unpadded length in free format
	for len(stream) > 0 {
		h, err := mpegaudio.ParseHeader(stream)
		if err != nil || h.Layer != mpegaudio.LayerIII {
			stream = stream[1:]
			continue
		}
		size, padding := h.FrameSize(), int(stream[2]>>1&1)
		if size == 0 {
			for n := mainOffset(h); free == 0 && n+3 < len(stream); n++ {
				if stream[n] == 0xFF && stream[n+1] == stream[1] && stream[n+2]&0xFC == stream[2]&0xFC {
					free = n - padding
				}
			}
			size = free + padding
		}
		if size == 0 || size > len(stream) {
			break
		}
		frames, stream = append(frames, stream[:size]), stream[size:]
	}
	return frames
}

// worstError returns the greatest difference from 16-bit audio over the overlap, in its steps.
func worstError(got []float32, want []byte) (worst float64) {
	for i := range min(len(got), len(want)/2) {
		sample := max(-32768, min(math.Round(float64(got[i])*32768), 32767))
		worst = max(worst, math.Abs(sample-float64(int16(binary.LittleEndian.Uint16(want[2*i:])))))
	}
	return worst
}

func TestConformance(t *testing.T) {
	for name, bound := range map[string]float64{
		"compl": 1, "he_32khz": 1, "he_44khz": 1, "he_48khz": 1, "he_free": 1, "he_mode": 1,
		"hecommon": 1, "si": 1, "si_block": 1, "si_huff": 2, "sin1k0db": 2,
	} {
		t.Run(name, func(t *testing.T) {
			want := testenv.ReadShared(t, "conformance/l3-"+name+".pcm")
			d, pcm := NewDecoder(), make([]float32, 2*mpegaudio.FrameSamples)
			var got []float32
			for i, frame := range split(testenv.ReadShared(t, "conformance/l3-"+name+".bit")) {
				if err := Check(frame); err != nil {
					t.Fatalf("frame %d: Check: %v", i, err)
				}
				h, err := d.Decode(pcm, frame)
				if errors.Is(err, ErrReservoir) && got == nil {
					d.Conceal(pcm)
					continue
				}
				if err != nil {
					t.Fatalf("frame %d: %v", i, err)
				}
				got = append(got, pcm[:mpegaudio.FrameSamples*h.Mode.Channels()]...)
			}
			if len(got) < len(want)/2 {
				t.Errorf("%d samples, want at least %d", len(got), len(want)/2)
			}
			if worst := worstError(got, want); worst > bound {
				t.Errorf("off by %v steps of 16 bits, want at most %v", worst, bound)
			}
		})
	}
}
