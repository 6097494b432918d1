package layer2

import (
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/crc16"
)

// withHeader returns a frame whose header is altered, and whose CRC is still right.
func withHeader(t *testing.T, frame []byte, alter func(*mpegaudio.Header)) []byte {
	var s side
	start, _, err := s.readProtected(frame)
	alter(&s.header)
	frame = slices.Clone(frame)
	if err := errors.Join(err, s.header.Put(frame)); err != nil {
		t.Fatal(err)
	}
	crc16.Put(frame, start-headerBits-crcBits)
	return frame
}

func TestRefusedFramesChangeNothing(t *testing.T) {
	frames := encode(t, joint128, music(3, 2))
	want, d := decode(t, frames), NewDecoder()
	for i, frame := range frames {
		flipped := slices.Clone(frame)
		flipped[7] ^= 0x10
		pcm := make([]float32, 2*frameSamples)
		for _, bad := range []struct {
			frame []byte
			err   error
		}{
			{nil, mpegaudio.ErrHeader},
			{frame[1:], mpegaudio.ErrHeader},
			{withHeader(t, frame, func(h *mpegaudio.Header) { h.Layer = mpegaudio.LayerIII }), mpegaudio.ErrHeader},
			{frame[:5], mpegaudio.ErrCRC},
			{flipped, mpegaudio.ErrCRC},
			{withHeader(t, frame, func(h *mpegaudio.Header) { h.BitRate = 112000 }), mpegaudio.ErrFrame},
			{withHeader(t, frame, func(h *mpegaudio.Header) { h.BitRate = 0 })[:300], mpegaudio.ErrFrame},
		} {
			if _, err := d.Decode(pcm, bad.frame); !errors.Is(err, bad.err) || !errors.Is(Check(bad.frame), bad.err) {
				t.Errorf("Decode says %v and Check %v; want %v", err, Check(bad.frame), bad.err)
			}
		}
		if _, err := d.Decode(pcm[1:], frame); !errors.Is(err, io.ErrShortBuffer) || peak(pcm) != 0 {
			t.Errorf("into a short buffer: %v, and a peak of %v", err, peak(pcm))
		}
		if _, err := d.Decode(pcm, frame); err != nil || !slices.Equal(pcm, want[i*len(pcm):][:len(pcm)]) {
			t.Errorf("frame %d differs after the refusals: %v", i, err)
		}
	}
}

func TestACutFrameReadsAsZeros(t *testing.T) {
	frame := encode(t, mono64, music(1, 1))[0]
	padded := append(slices.Clone(frame[:100]), make([]byte, len(frame)-100)...)
	if !slices.Equal(decode(t, [][]byte{frame, frame[:100]}), decode(t, [][]byte{frame, padded})) {
		t.Error("a cut frame differs from a padded one")
	}
	if err := Check(frame[:100]); !errors.Is(err, mpegaudio.ErrFrame) {
		t.Errorf("Check says %v of a frame that is cut into its audio", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range []Config{mono64, joint128, {32000, mpegaudio.Stereo, 64000}} {
		frame := encode(f, c, music(1, c.Mode.Channels()))[0]
		f.Add(frame)
		// With no CRC, a mutation gets further.
		f.Add(slices.Concat([]byte{frame[0], frame[1] | 1}, frame[2:4], frame[6:]))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		d, pcm := NewDecoder(), make([]float32, 3*2*frameSamples)
		_, err := d.Decode(pcm, frame)
		d.Conceal(pcm[2*frameSamples:])
		_, again := d.DecodeDamaged(pcm[4*frameSamples:], frame)
		if !errors.Is(again, err) || err != nil && Check(frame) == nil {
			t.Errorf("Decode says %v, DecodeDamaged %v and Check %v", err, again, Check(frame))
		}
		if !(peak(pcm) < 1000) {
			t.Errorf("a peak of %v", peak(pcm))
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	frames, d, pcm := encode(b, joint128, recording(b, "drum_loop", 2, 240)), NewDecoder(), make([]float32, 2*frameSamples)
	for i := 0; b.Loop(); i++ {
		if _, err := d.Decode(pcm, frames[i%len(frames)]); err != nil {
			b.Fatal(err)
		}
	}
}
