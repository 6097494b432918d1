package layer3

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
)

// FuzzDecoder feeds frames of one length, each as its bits of script say.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte("\xff\xfb\x14\x70\x00\x00\x00\x01\x40\x20\xc0\xfd\x11\x00\x00"), uint16(96), uint64(0))
	for _, c := range []Config{mono64, joint128, lowJoint64} {
		// Without a CRC, changes to the side information get past the check.
		var stream []byte
		frames := encode(f, c, programme(4, c.Mode.Channels()), constant(c))
		for _, frame := range frames {
			stream = slices.Concat(stream, flipped(frame[:4], 15), frame[6:], []byte{0, 0})
		}
		f.Add(stream, uint16(len(frames[0])-1), uint64(0x20))
	}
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

// FuzzEncoder takes its samples as any bits at all.
func FuzzEncoder(f *testing.F) {
	f.Add([]byte("\x00\x00\x80\x3f\x00\x00\xc0\x7f\x12\x34\x56\xbd"), uint16(300), uint16(700), uint8(1))
	f.Fuzz(func(t *testing.T, octets []byte, size, period uint16, mode uint8) {
		c := Config{SampleRate: []int{32000, 44100, 48000, 16000, 22050, 24000}[mode/4%6], Mode: mpegaudio.Mode(mode % 4), BitRate: 256000}
		pcm := make([]float32, 3*frameSamples*c.Mode.Channels())
		for i := range pcm {
			if at := 4 * (i % (int(period) + 1)); at+4 <= len(octets) {
				pcm[i] = math.Float32frombits(binary.LittleEndian.Uint32(octets[at:]))
			}
		}
		slot := mpegaudio.Slot{Size: 38 + int(size)%(mpegaudio.MaxFrameSize-37)}
		if p := peak(decode(t, encode(t, c, pcm, func(int) mpegaudio.Slot { return slot }))); !(p < 8) {
			t.Fatalf("peak %v", p)
		}
	})
}
