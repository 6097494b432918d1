package audiofile

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/standard/g711"
)

type sampleKind uint8

const (
	signed sampleKind = iota
	unsigned
	float
	aLaw
	muLaw
	padded // 24 bits at one end of a 32-bit word
)

// A coding is the way that one uncompressed sample is stored.
type coding struct {
	kind      sampleKind
	size      int // octets
	bigEndian bool
}

// maxFloat (+24 dBFS) limits floating-point samples, so that no filter
// downstream overflows or rings for long.
const maxFloat = 16

func (c coding) valid() bool {
	switch c.kind {
	case signed:
		return c.size >= 1 && c.size <= 4
	case float:
		return c.size == 4 || c.size == 8
	case padded:
		return c.size == 4 && !c.bigEndian
	}
	return c.size == 1
}

func (c coding) String() string {
	switch c.kind {
	case aLaw:
		return "A-law"
	case muLaw:
		return "mu-law"
	case padded:
		return "24-bit in 32-bit words"
	case float:
		return fmt.Sprintf("%d-bit float", 8*c.size)
	}
	return fmt.Sprintf("%d-bit", 8*c.size)
}

func byteOrder(bigEndian bool) binary.ByteOrder {
	if bigEndian {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

// decode fills dst from src.
func (c coding) decode(dst []float32, src []byte) {
	switch c {
	case coding{signed, 2, false}:
		pcm.UnpackInt16(dst, src)
	case coding{signed, 3, false}:
		for i := range dst {
			b := src[3*i:][:3]
			dst[i] = float32(int32(b[0])<<8|int32(b[1])<<16|int32(b[2])<<24) / (1 << 31)
		}
	default:
		order := byteOrder(c.bigEndian)
		for i := range dst {
			dst[i] = c.sample(src[i*c.size:][:c.size], order)
		}
	}
}

func (c coding) sample(b []byte, order binary.ByteOrder) float32 {
	switch c.kind {
	case unsigned:
		return float32(int(b[0])-128) / (1 << 7)
	case aLaw:
		return float32(g711.DecodeALaw(b[0])) / (1 << 15)
	case muLaw:
		return float32(g711.DecodeMuLaw(b[0])) / (1 << 15)
	case float:
		x := float64(math.Float32frombits(order.Uint32(b)))
		if c.size == 8 {
			x = math.Float64frombits(order.Uint64(b))
		}
		// NaN is silence, and so is what would become a slow denormal.
		if !(math.Abs(x) > 1e-20) {
			return 0
		}
		return float32(max(-maxFloat, min(maxFloat, x)))
	}
	var v int32
	for i, octet := range b {
		if !c.bigEndian {
			i = c.size - 1 - i
		}
		v |= int32(octet) << (24 - 8*i)
	}
	return float32(v) / (1 << 31)
}
