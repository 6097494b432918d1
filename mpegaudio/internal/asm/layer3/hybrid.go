package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

// A block is 18 rows of four vectors.
const (
	rows = 18
	row  = 4 * Size
)

func mulAdd() {
	Kernel("MulAdd", "func(dst, add, src *[576]float32, matrix *float32)",
		"sets the rows of dst to those of add, plus an 18 by 18 matrix times those of src.")
	dst, add, src, matrix := Pointer("dst"), Pointer("add"), Pointer("src"), Pointer("matrix")
	const tile = 3 // rows, whose sums take 12 of the 16 registers
	Repeat(U32(rows/tile), func() {
		var sum [4 * tile]V
		for i := range sum {
			sum[i] = Get(add.Offset(i * Size))
		}
		Repeat(U32(rows), func() {
			var c [tile]V
			for r := range c {
				c[r] = broadcast(matrix.Offset(4 * rows * r))
			}
			for v := range 4 {
				x := Get(src.Offset(v * Size))
				for r := range c {
					VFMADD231PS(x, c[r], sum[4*r+v])
				}
			}
			advance(4, matrix)
			advance(row, src)
		})
		for i := range sum {
			VMOVUPS(sum[i], dst.Offset(i*Size))
		}
		advance(4*rows*(tile-1), matrix)
		advance(-rows*row, src)
		advance(tile*row, dst, add)
	})
	Finish()
}

func butterflies() {
	Kernel("Butterflies", "func(block *[576]float32, rotation *float32)",
		"turns the eight pairs of lines about each sub-band boundary by eight pairs of cs and ca.")
	above, below, rotation := Pointer("block"), Pointer("block"), Pointer("rotation")
	advance(4, above)
	advance((rows-1)*row, below)
	Repeat(U32(8), func() {
		cs, ca := broadcast(rotation), broadcast(rotation.Offset(4))
		// There are 31 boundaries, so the last two vectors overlap: load all first.
		offsets := []int{0, Size, 2 * Size, 3*Size - 4}
		var x, y [4]V
		for i, at := range offsets {
			x[i], y[i] = Get(below.Offset(at)), Get(above.Offset(at))
		}
		for i, at := range offsets {
			low, high := Mul(x[i], cs), Mul(y[i], cs)
			VFNMADD231PS(y[i], ca, low)
			VFMADD231PS(x[i], ca, high)
			VMOVUPS(low, below.Offset(at))
			VMOVUPS(high, above.Offset(at))
		}
		advance(8, rotation)
		advance(row, above)
		advance(-row, below)
	})
	Finish()
}

func invert() {
	Kernel("Invert", "func(block *[576]float32)", "negates the odd lanes of the odd rows.")
	block, signs := Pointer("block"), splat(1)
	VPSLLQ(U8(63), signs, signs)
	Repeat(U32(rows/2), func() {
		for v := range 4 {
			at := block.Offset(row + v*Size)
			VMOVUPS(apply(VXORPS, signs, at), at)
		}
		advance(2*row, block)
	})
	Finish()
}

func midSide() {
	Kernel("MidSide", "func(a, b *[576]float32)", "replaces a and b by their sum and difference over the root of 2.")
	a, b, scale := Pointer("a"), Pointer("b"), Splat(math.Sqrt2/2)
	Repeat(U32(lines/8), func() {
		x, y := Get(a), Get(b)
		VMOVUPS(Mul(Add(x, y), scale), a)
		VMOVUPS(Mul(Sub(x, y), scale), b)
		advance(Size, a, b)
	})
	Finish()
}

func energy() {
	Kernel("Energy", "func(dst *[32]float32, block *[576]float32, gain float32)",
		"sums the squares of the rows, and multiplies by gain.")
	dst, block, gain := Pointer("dst"), Pointer("block"), scalar("gain")
	sum := []V{Zero(), Zero(), Zero(), Zero()}
	Repeat(U32(rows), func() {
		for v := range sum {
			x := Get(block.Offset(v * Size))
			VFMADD231PS(x, x, sum[v])
		}
		advance(row, block)
	})
	for v := range sum {
		VMOVUPS(Mul(sum[v], gain), dst.Offset(v*Size))
	}
	Finish()
}
