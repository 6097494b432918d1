package layer1

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/crc16"
)

// steady returns a protected mono frame whose lowest sub-band has this
// allocation code and, if that is 3, holds a constant 8/15.
func steady(code uint64) []byte {
	var w bits.Writer
	w.Write(0xFFFE14C0_0000, 48)
	w.Write(code, 4)
	for range 31 {
		w.Write(0, 4)
	}
	w.Write(3, 6)
	w.Write(0xBBBBBBBBBBBB, 48)
	frame := w.Bytes(32)
	crc16.Put(frame, 128)
	copy(frame[29:], "end")
	return frame
}

func TestRefusedFramesChangeNothing(t *testing.T) {
	d, pcm := NewDecoder(), make([]float32, 384)
	decode := func(pcm []float32, frame []byte, want error) {
		t.Helper()
		if _, err := d.Decode(pcm, frame); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	for range 10 {
		decode(pcm, steady(3), nil)
	}
	before := slices.Clone(pcm)
	flipped := steady(3)
	flipped[9] ^= 1
	decode(pcm, flipped, mpegaudio.ErrCRC)
	decode(pcm, steady(forbidden), mpegaudio.ErrFrame)
	decode(pcm, steady(14), mpegaudio.ErrFrame)
	decode(pcm, []byte("\xFF\xFD\x44\xC0"), mpegaudio.ErrHeader)
	decode(pcm[:383], steady(3), io.ErrShortBuffer)
	if !slices.Equal(pcm, before) || string(d.Ancillary()) != "end" {
		t.Errorf("the output was touched, or the ancillary data is %q", d.Ancillary())
	}
	d.Conceal(pcm)
	if got := pcm[383]; math.Abs(float64(got)-8.0/15) > 0.01 {
		t.Errorf("concealment carries on at %v, not 8/15", got)
	}
	frame := steady(3)
	if n := testing.AllocsPerRun(5, func() { decode(pcm, frame, nil); d.Conceal(pcm) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(steady(3))
	f.Add(append([]byte("\xFF\xFF\xE4\x50"), bytes.Repeat([]byte{0x21}, 444)...))
	f.Fuzz(func(t *testing.T, frame []byte) {
		d, pcm := NewDecoder(), make([]float32, 3*768)
		_, err := d.Decode(pcm, frame)
		d.Conceal(pcm[768:])
		if _, again := d.Decode(pcm[2*768:], frame); !errors.Is(again, err) {
			t.Errorf("first %v, then %v", err, again)
		}
		for _, v := range pcm {
			if !(v > -1000 && v < 1000) {
				t.Fatalf("a sample of %v", v)
			}
		}
	})
}
