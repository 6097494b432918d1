// Command asm generates the AVX2 kernels in ../simd. It is a module of its own,
// so that the product does not depend on avo.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	vector = 32 // octets
	lines  = 576
)

func main() {
	ConstraintExpr("!purego")
	mulAdd()
	butterflies()
	invert()
	midSide()
	energy()
	expand()
	summarise()
	try()
	gather()
	round()
	demand()
	Generate()
}

func begin(name, signature, doc string) {
	TEXT(name, NOSPLIT, signature)
	Doc(name + " " + doc)
	Pragma("noescape")
}

func end() {
	VZEROUPPER()
	RET()
}

func pointer(name string) Mem { return Mem{Base: Load(Param(name), GP64())} }

func scalar(name string) VecVirtual {
	v := YMM()
	VBROADCASTSS(Load(Param(name), XMM()), v)
	return v
}

// splat returns a vector with the same 32 bits in each lane.
func splat(bits uint32) VecVirtual {
	r, v := GP32(), YMM()
	MOVL(U32(bits), r)
	VMOVD(r, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

func load(m Mem) VecVirtual {
	v := YMM()
	VMOVUPS(m, v)
	return v
}

func broadcast(m Mem) VecVirtual {
	v := YMM()
	VBROADCASTSS(m, v)
	return v
}

func zero() VecVirtual {
	v := YMM()
	VXORPS(v, v, v)
	return v
}

// apply returns the result of a three-operand instruction, as in op(a, b).
func apply(op func(...Op), a, b Op) VecVirtual {
	v := YMM()
	op(b, a, v)
	return v
}

// repeat runs body n times.
func repeat(label string, n int, body func()) {
	count := GP32()
	MOVL(U32(n), count)
	Label(label)
	body()
	DECL(count)
	JNZ(LabelRef(label))
}

func advance(octets int, pointers ...Mem) {
	for _, p := range pointers {
		ADDQ(I32(octets), p.Base)
	}
}
