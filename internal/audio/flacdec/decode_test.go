package flacdec

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/pcm/pcmtest"
)

type octets []byte

func (o octets) Ahead(int) []byte { return o }

// The usual encoders write no escaped partitions, so this frame is made by hand.
func TestEscapedResidualAgreesWithFlac(t *testing.T) {
	const n = 16
	frame := []byte{0xFF, 0xF8, 0x6A, 0x08, 0, n - 1} // 48 kHz, mono, 16-bit
	frame = append(frame, crc8(frame))
	// A fixed predictor of order 0, with one partition, escaped to 8 bits: 23 bits before the samples.
	word := uint32(0x10<<15 | 15<<5 | 8)
	frame = append(frame, byte(word>>15), byte(word>>7))
	for i := range n {
		word = word<<8 | uint32(uint8(17*i))
		frame = append(frame, byte(word>>7))
	}
	frame = append(frame, byte(word<<1))
	frame = binary.BigEndian.AppendUint16(frame, crc16(frame))

	info := binary.BigEndian.AppendUint64([]byte{0, n, 0, n, 0, 0, 0, 0, 0, 0}, 48000<<44|15<<36|n)
	file := slices.Concat([]byte("fLaC\x80\x00\x00\x22"), info, make([]byte, 16), frame)
	var want []int64
	for b := range slices.Chunk(pcmtest.Run(t, file, "flac -s -d -c --force-raw-format --endian=little --sign=signed -"), 2) {
		want = append(want, int64(int16(binary.LittleEndian.Uint16(b))))
	}

	h, ok := ParseHeader(frame)
	if !ok {
		t.Fatal("the header is refused")
	}
	got, size, err := new(Decoder).Decode(h, octets(frame))
	if err != nil || size != len(frame) || !slices.Equal(got, want) {
		t.Errorf("%v in %d octets, want %v; %v", got, size, want, err)
	}
}
