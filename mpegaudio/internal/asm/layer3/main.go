// Command layer3 generates the AVX2 kernels of the Layer III coders.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

//go:generate go run . -out ../../../layer3/internal/kernel/kernels_amd64.s -stubs ../../../layer3/internal/kernel/kernels_amd64.go -pkg kernel

const lines = 576

func main() {
	ConstraintExpr("!purego")
	mulAdd()
	forward()
	inverse()
	transposes()
	scale()
	butterflies()
	invert()
	midSide()
	energy()
	power()
	mean()
	expand()
	summarise()
	try()
	appraise()
	score()
	gather("Gather", 16)
	gather("GatherNear", 8)
	round()
	demand()
	grow()
	Generate()
}

// splat returns the same 32 bits in every lane.
func splat(bits uint32) V { return broadcast(Lanes(bits)) }

func broadcast(m Mem) V { return unary(VBROADCASTSS, m) }

func unary(op func(...Op), x Op) V {
	v := YMM()
	op(x, v)
	return v
}

// apply is Do with the sources in Intel's order.
func apply(op func(...Op), a, b Op) V { return Do(op, b, a) }

func advance(octets int, pointers ...Mem) {
	for _, p := range pointers {
		Advance(p, octets)
	}
}
