package mpegaudio_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/j52/j52/mpegaudio"
)

func TestEveryHeaderComesBack(t *testing.T) {
	valid := 0
	for low := range 1 << 21 {
		b := []byte{0xFF, 0xE0 | byte(low>>16), byte(low >> 8), byte(low)}
		h, err := mpegaudio.ParseHeader(b)
		if err != nil {
			continue
		}
		valid++
		var back [4]byte
		if err := h.Put(back[:]); err != nil || !bytes.Equal(back[:], b) || h.FrameSize() > mpegaudio.MaxFrameSize {
			t.Fatalf("%x came back as %x, %v, with %d octets", b, back, err, h.FrameSize())
		}
	}
	// Versions, layers, protection, bit rates, sampling rates, and ten free bits.
	if want := 3 * 3 * 2 * 15 * 3 << 10; valid != want {
		t.Errorf("%d headers are valid, want %d", valid, want)
	}
}

func TestFrameSizes(t *testing.T) {
	for header, want := range map[string]int{
		"\xFF\xFB\x90\x00": 417,  // Layer III, 128 kbit/s, 44.1 kHz
		"\xFF\xFB\x92\x00": 418,  // padded
		"\xFF\xFC\xE8\x00": 1728, // Layer II, 384 kbit/s, 32 kHz
		"\xFF\xFF\x12\x00": 36,   // Layer I, 32 kbit/s, 44.1 kHz, padded
		"\xFF\xFC\x04\x00": 0,    // free format
		"\xFF\xF3\x84\x00": 192,  // Layer III, 64 kbit/s, 24 kHz
		"\xFF\xF5\x84\x00": 384,  // Layer II, the same
		"\xFF\xF7\xE8\x00": 768,  // Layer I, 256 kbit/s, 16 kHz
		"\xFF\xE3\x18\x00": 72,   // Layer III, 8 kbit/s, 8 kHz
	} {
		if h, err := mpegaudio.ParseHeader([]byte(header)); err != nil || h.FrameSize() != want {
			t.Errorf("%x: %d octets, %v; want %d", header, h.FrameSize(), err, want)
		}
	}
}

func TestPutRefusesWhatHasNoCode(t *testing.T) {
	for _, h := range []mpegaudio.Header{
		{SampleRate: 48000},
		{Layer: mpegaudio.LayerII, SampleRate: 96000},
		{Layer: mpegaudio.LayerII, SampleRate: 24000, BitRate: 192000},
		{Layer: mpegaudio.LayerII, SampleRate: 48000, BitRate: 40000},
		{Layer: mpegaudio.LayerII, SampleRate: 48000, BitRate: 64001},
	} {
		if err := h.Put(make([]byte, 4)); !errors.Is(err, mpegaudio.ErrHeader) {
			t.Errorf("%+v: %v", h, err)
		}
	}
}

func TestLayerIIRatesDependOnTheMode(t *testing.T) {
	for mode, want := range map[mpegaudio.Mode][]int{
		mpegaudio.SingleChannel: {32000, 48000, 56000, 64000, 80000, 96000, 112000, 128000, 160000, 192000},
		mpegaudio.JointStereo:   {64000, 96000, 112000, 128000, 160000, 192000, 224000, 256000, 320000, 384000},
	} {
		if got := mpegaudio.LayerII.BitRates(mode); !slices.Equal(got, want) {
			t.Errorf("%v: %v", mode, got)
		}
	}
}
