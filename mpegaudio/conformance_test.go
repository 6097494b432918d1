package mpegaudio_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer1"
	"github.com/j52/j52/mpegaudio/layer2"
)

func TestLayersIAndIIConform(t *testing.T) {
	for n := 1; n <= 8; n++ {
		conform(t, fmt.Sprint("l1-fl", n), layer1.NewDecoder().Decode)
	}
	for n := 10; n <= 16; n++ {
		conform(t, fmt.Sprint("l2-fl", n), layer2.NewDecoder().Decode)
	}
}

func conform(t *testing.T, name string, decode func([]float32, []byte) (mpegaudio.Header, error)) {
	t.Run(name, func(t *testing.T) {
		stream := testenv.ReadShared(t, "conformance/"+name+".bit")
		want := testenv.ReadShared(t, "conformance/"+name+".pcm")
		pcm, left := make([]float32, 2*mpegaudio.FrameSamples), len(stream)
		for n, frame := range scan(t, stream, 4096) {
			h, err := decode(pcm, frame)
			if err != nil {
				t.Fatalf("frame %d: %v", n, err)
			}
			for i, v := range pcm[:h.Samples()*h.Mode.Channels()] {
				got, ref := max(-32768, min(32767, math.Round(float64(v)*32768))), int16(binary.LittleEndian.Uint16(want))
				if math.Abs(got-float64(ref)) > 1 {
					t.Fatalf("frame %d, sample %d: got %v, want %d", n, i, got, ref)
				}
				want = want[2:]
			}
			left -= len(frame)
		}
		if left != 0 {
			t.Errorf("%d octets were not decoded", left)
		}
	})
}
