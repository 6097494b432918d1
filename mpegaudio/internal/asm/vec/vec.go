// Package vec is the shorthand in which the kernel generators are written. Each
// function emits an instruction or two on eight float32 lanes, into a fresh register.
package vec

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Size is the length of a vector in octets, and Slot that of 32 sub-band samples.
const (
	Size = 32
	Slot = 4 * Size
)

// V is a vector register.
type V = reg.VecVirtual

// Kernel starts a function.
func Kernel(name, signature, doc string) {
	TEXT(name, 0, signature)
	Pragma("noescape")
	Doc(name + " " + doc)
}

// Finish ends a kernel.
func Finish() {
	VZEROUPPER()
	RET()
}

// Pointer loads a pointer parameter, and Int an integer one.
func Pointer(name string) Mem      { return Mem{Base: Int(name)} }
func Int(name string) reg.Register { return Load(Param(name), GP64()) }

// Scalar loads a float32 parameter into every lane.
func Scalar(name string) V {
	v := YMM()
	VBROADCASTSS(Load(Param(name), XMM()), v)
	return v
}

// Copy returns a new pointer to the same place.
func Copy(m Mem) Mem {
	r := GP64()
	LEAQ(m, r)
	return Mem{Base: r}
}

// Advance moves a pointer on.
func Advance(m Mem, octets int) { ADDQ(I32(int32(octets)), m.Base) }

var names int

func unique(prefix string) string {
	names++
	return fmt.Sprint(prefix, names)
}

// Repeat runs body count times, which must be at least once.
func Repeat(count Op, body func()) {
	left, top := GP64(), unique("loop")
	MOVQ(count, left)
	Label(top)
	body()
	DECQ(left)
	JNZ(LabelRef(top))
}

// Do emits an instruction whose destination follows its two sources. As in all
// Go assembly, the sources are in the reverse of Intel's order.
func Do(instruction func(...Op), b, a Op) V {
	v := YMM()
	instruction(b, a, v)
	return v
}

// Arithmetic on a register and a register or memory.
func Add(a V, b Op) V { return Do(VADDPS, b, a) }
func Sub(a V, b Op) V { return Do(VSUBPS, b, a) }
func Mul(a V, b Op) V { return Do(VMULPS, b, a) }
func Div(a V, b Op) V { return Do(VDIVPS, b, a) }
func Min(a V, b Op) V { return Do(VMINPS, b, a) }
func Max(a V, b Op) V { return Do(VMAXPS, b, a) }

// Get loads or copies a vector.
func Get(from Op) V {
	v := YMM()
	VMOVUPS(from, v)
	return v
}

// Zero returns a vector of zeros.
func Zero() V {
	v := YMM()
	VXORPS(v, v, v)
	return v
}

// Lanes returns a constant in memory.
func Lanes(lanes ...uint32) Mem {
	m := GLOBL(unique("lanes"), RODATA|NOPTR)
	for i, v := range lanes {
		DATA(4*i, U32(v))
	}
	return m
}

// Splat returns a register with x in every lane.
func Splat(x float32) V {
	v := YMM()
	VBROADCASTSS(Lanes(math.Float32bits(x)), v)
	return v
}

// Permute picks lanes of a by the numbers in order.
func Permute(a Op, order V) V { return Do(VPERMPS, a, order) }

// Shuffle takes two lanes of a and two of b in each half, as VSHUFPS does.
func Shuffle(a V, b Op, lanes uint8) V {
	v := YMM()
	VSHUFPS(U8(lanes), b, a, v)
	return v
}

// Alternate is Shuffle with the lanes of a then put before all those of b.
func Alternate(a V, b Op, lanes uint8) V {
	v := Shuffle(a, b, lanes)
	VPERMPD(U8(0xD8), v, v)
	return v
}

// EveryOther loads m[0], m[2] and so on to m[14], and does not touch m[15].
func EveryOther(m Mem) V { return Alternate(Get(m), m.Offset(Size-4), 0xD8) }
