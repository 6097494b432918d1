package layer3

import (
	"math"
	"testing"

	"github.com/j52/j52/mpegaudio"
)

// FuzzDecoder feeds frames of one length, each as its bits of script say.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte("\xff\xfb\x14\x70\x00\x00\x00\x01\x40\x20\xc0\xfd\x11\x00\x00"), uint16(96), uint64(0))
	f.Fuzz(func(t *testing.T, stream []byte, size uint16, script uint64) {
		d, pcm := NewDecoder(), make([]float32, 2*mpegaudio.FrameSamples)
		for ; len(stream) > 0; script >>= 2 {
			frame := stream[:min(int(size)+1, len(stream))]
			stream = stream[len(frame):]
			var err error
			switch script & 3 {
			case 0, 1:
				if _, err = d.Decode(pcm, frame); err == nil && Check(frame) != nil {
					t.Fatal("decoded a frame that Check refuses")
				}
			case 2:
				_, err = d.DecodeDamaged(pcm, frame)
			case 3:
				d.Conceal(pcm)
			}
			if err != nil {
				d.Conceal(pcm)
			}
			for _, x := range pcm {
				if math.IsNaN(float64(x)) || math.IsInf(float64(x), 0) {
					t.Fatalf("sample %v", x)
				}
			}
		}
	})
}
