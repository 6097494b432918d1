package pcm

import (
	"encoding/binary"
	"math"
)

// ToInt16 rounds x to the nearest 16-bit sample, ties to even. Overs saturate
// and NaN is 0.
func ToInt16(x float32) int16 {
	// Floats from 256 to 512 are 2^-15 apart, so the addition does the rounding.
	const bias, biasBits = 384, 0x43C00000
	switch {
	case x > -1 && x < 32767.0/32768:
		return int16(math.Float32bits(x+bias) - biasBits)
	case x > 0:
		return math.MaxInt16
	case x < 0:
		return math.MinInt16
	}
	return 0
}

// PackInt16 writes src to dst as little-endian 16-bit samples, as ToInt16 does.
func PackInt16(dst []byte, src []float32) {
	dst = dst[:2*len(src)]
	for i := packVector(dst, src); i < len(src); i++ {
		binary.LittleEndian.PutUint16(dst[2*i:], uint16(ToInt16(src[i])))
	}
}

// UnpackInt16 fills dst from the little-endian 16-bit samples in src.
func UnpackInt16(dst []float32, src []byte) {
	src = src[:2*len(dst)]
	for i := unpackVector(dst, src); i < len(dst); i++ {
		dst[i] = float32(int16(binary.LittleEndian.Uint16(src[2*i:]))) * (1.0 / 32768)
	}
}
