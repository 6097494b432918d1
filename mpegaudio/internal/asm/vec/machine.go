package vec

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/j52/j52/mpegaudio/internal/asm/graph"
)

// AVX2 is the machine whose vectors are two quads, one in each half of a register.
var AVX2 graph.Machine[V] = constants

var constants = machine{}

// machine holds the constants that are in memory already.
type machine map[[4]uint32]Mem

func (m machine) constant(k graph.Quad) Mem {
	var bits [4]uint32
	for i, x := range k {
		bits[i] = math.Float32bits(float32(x))
	}
	if _, ok := m[bits]; !ok {
		m[bits] = Lanes(append(bits[:], bits[:]...)...)
	}
	return m[bits]
}

func (machine) Zero() V                          { return Zero() }
func (machine) Add(a, b V) V                     { return Add(a, b) }
func (machine) Sub(a, b V) V                     { return Sub(a, b) }
func (m machine) Scale(a V, k float64) V         { return m.ScaleLanes(a, graph.Quad{k, k, k, k}) }
func (m machine) ScaleLanes(a V, k graph.Quad) V { return Mul(a, m.constant(k)) }
func (machine) Zip(a, b V) (low, high V)         { return Do(VUNPCKLPS, b, a), Do(VUNPCKHPS, b, a) }
func (machine) Reverse(a V) V                    { return Shuffle(a, a, 0x1B) }

func (m machine) AddScaled(sum, a V, k float64) {
	VFMADD231PS(m.constant(graph.Quad{k, k, k, k}), a, sum)
}

func (machine) Shift(a, b V, lane int) V {
	v := YMM()
	VPALIGNR(U8(4*lane), a, b, v)
	return v
}

// GetQuads loads a quad from m, and another from so many octets on.
func GetQuads(m Mem, apart int) V {
	v := YMM()
	VBROADCASTF128(m, v)
	VINSERTF128(U8(1), m.Offset(apart), v, v)
	return v
}

// PutQuads undoes GetQuads.
func PutQuads(v V, m Mem, apart int) {
	VMOVUPS(v.AsX(), m)
	VEXTRACTF128(U8(1), v, m.Offset(apart))
}

// Splatted returns a vector in memory with x in every lane.
func Splatted(x float32) Mem {
	k := float64(x)
	return constants.constant(graph.Quad{k, k, k, k})
}
