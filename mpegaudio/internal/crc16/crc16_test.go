package crc16

import "testing"

// The catalogue of CRCs calls this one CRC-16/CMS, with AEE7 for "123456789".
func TestCheckValue(t *testing.T) {
	if !Valid([]byte("..12\xAE\xE73456789"), 56) {
		t.Error("the published check value is refused")
	}
}

func TestExactlyTheProtectedBitsCount(t *testing.T) {
	for n := range 41 {
		frame := []byte("a frame of bits")
		Put(frame, n)
		for i := range 8 * len(frame) {
			frame[i/8] ^= 0x80 >> (i % 8)
			if covered := i >= 16 && i < 48+n; Valid(frame, n) == covered {
				t.Fatalf("%d bits protected: bit %d covered is not %v", n, i, covered)
			}
			frame[i/8] ^= 0x80 >> (i % 8)
		}
	}
}

func TestShortFrames(t *testing.T) {
	frame := []byte("headerX\x00\x00\x00")
	Put(frame, 29)
	if !Valid(frame[:7], 29) {
		t.Error("missing octets do not count as zeros")
	}
	if Valid(frame[:5], 0) {
		t.Error("half a CRC word passes")
	}
}
