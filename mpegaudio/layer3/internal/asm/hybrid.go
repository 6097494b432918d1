package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// A block is 18 rows of four vectors.
const (
	rows = 18
	row  = 4 * vector
)

func mulAdd() {
	begin("MulAdd", "func(dst, add, src *[576]float32, matrix *float32)",
		"sets the rows of dst to those of add, plus an 18 by 18 matrix times those of src.")
	dst, add, src, matrix := pointer("dst"), pointer("add"), pointer("src"), pointer("matrix")
	const tile = 3 // rows, whose sums take 12 of the 16 registers
	repeat("tile", rows/tile, func() {
		var sum [4 * tile]VecVirtual
		for i := range sum {
			sum[i] = load(add.Offset(i * vector))
		}
		repeat("term", rows, func() {
			var c [tile]VecVirtual
			for r := range c {
				c[r] = broadcast(matrix.Offset(4 * rows * r))
			}
			for v := range 4 {
				x := load(src.Offset(v * vector))
				for r := range c {
					VFMADD231PS(x, c[r], sum[4*r+v])
				}
			}
			advance(4, matrix)
			advance(row, src)
		})
		for i := range sum {
			VMOVUPS(sum[i], dst.Offset(i*vector))
		}
		advance(4*rows*(tile-1), matrix)
		advance(-rows*row, src)
		advance(tile*row, dst, add)
	})
	end()
}

func butterflies() {
	begin("Butterflies", "func(block *[576]float32, rotation *float32)",
		"turns the eight pairs of lines about each sub-band boundary by eight pairs of cs and ca.")
	above, below, rotation := pointer("block"), pointer("block"), pointer("rotation")
	advance(4, above)
	advance((rows-1)*row, below)
	repeat("pair", 8, func() {
		cs, ca := broadcast(rotation), broadcast(rotation.Offset(4))
		// There are 31 boundaries, so the last two vectors overlap: load all first.
		offsets := []int{0, vector, 2 * vector, 3*vector - 4}
		var x, y [4]VecVirtual
		for i, at := range offsets {
			x[i], y[i] = load(below.Offset(at)), load(above.Offset(at))
		}
		for i, at := range offsets {
			low, high := apply(VMULPS, x[i], cs), apply(VMULPS, y[i], cs)
			VFNMADD231PS(y[i], ca, low)
			VFMADD231PS(x[i], ca, high)
			VMOVUPS(low, below.Offset(at))
			VMOVUPS(high, above.Offset(at))
		}
		advance(8, rotation)
		advance(row, above)
		advance(-row, below)
	})
	end()
}

func invert() {
	begin("Invert", "func(block *[576]float32)", "negates the odd lanes of the odd rows.")
	block, signs := pointer("block"), splat(1)
	VPSLLQ(U8(63), signs, signs)
	repeat("row", rows/2, func() {
		for v := range 4 {
			at := block.Offset(row + v*vector)
			VMOVUPS(apply(VXORPS, signs, at), at)
		}
		advance(2*row, block)
	})
	end()
}

func midSide() {
	begin("MidSide", "func(a, b *[576]float32)", "replaces a and b by their sum and difference over the root of 2.")
	a, b, scale := pointer("a"), pointer("b"), splat(math.Float32bits(math.Sqrt2/2))
	repeat("vector", lines/8, func() {
		x, y := load(a), load(b)
		VMOVUPS(apply(VMULPS, apply(VADDPS, x, y), scale), a)
		VMOVUPS(apply(VMULPS, apply(VSUBPS, x, y), scale), b)
		advance(vector, a, b)
	})
	end()
}

func energy() {
	begin("Energy", "func(dst *[32]float32, block *[576]float32, gain float32)",
		"sums the squares of the rows, and multiplies by gain.")
	dst, block, gain := pointer("dst"), pointer("block"), scalar("gain")
	sum := []VecVirtual{zero(), zero(), zero(), zero()}
	repeat("row", rows, func() {
		for v := range sum {
			x := load(block.Offset(v * vector))
			VFMADD231PS(x, x, sum[v])
		}
		advance(row, block)
	})
	for v := range sum {
		VMOVUPS(apply(VMULPS, sum[v], gain), dst.Offset(v*vector))
	}
	end()
}
