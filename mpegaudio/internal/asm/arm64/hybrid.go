package main

import (
	"math"

	. "github.com/j52/j52/mpegaudio/internal/asm/neon"
)

// A block of Layer III is 18 rows of 32 sub-bands.
const (
	rows  = 18
	lines = 576
)

func mulAdd() {
	Kernel("MulAdd", "func(dst, add, src *[576]float32, matrix *float32)",
		"sets the rows of dst to those of add, plus an 18 by 18 matrix times those of src.", func() {
			dst, add, src, matrix := Pointer("dst"), Pointer("add"), Pointer("src"), Pointer("matrix")
			Repeat(rows/2, func() {
				first, second := Take(add, 8, Slot), Take(add, 8, Slot)
				c, from := Load(matrix, 2*rows/4), Copy(src)
				for k := range rows {
					for at := 0; at < 8; at += 4 {
						x := Take(from, 4, 4*Size)
						FMLA(first[at:at+4], x, c.Lane(k))
						FMLA(second[at:at+4], x, c.Lane(rows+k))
					}
				}
				Put(first, dst, Slot)
				Put(second, dst, Slot)
				Advance(2*rows*4, matrix)
			})
		})
}

func butterflies() {
	Kernel("Butterflies", "func(block *[576]float32, rotation *float32)",
		"turns the eight pairs of lines about each sub-band boundary by eight pairs of cs and ca.", func() {
			block, rotation := Pointer("block"), Pointer("rotation")
			above, below := Copy(block.Offset(4)), Copy(block.Offset((rows-1)*Slot))
			// There are 31 boundaries, so the last two registers overlap: load all first.
			const last = 4 * (31 - 4)
			load := func(m Mem) V { return append(Load(m, 7), Load(m.Offset(last), 1)...) }
			store := func(v V, m Mem) {
				Store(v[:7], m)
				Store(v[7:], m.Offset(last))
			}
			Repeat(8, func() {
				cs, ca := TakeOne(rotation), TakeOne(rotation)
				x, y := load(below), load(above)
				low := FMUL(x, cs)
				FMLS(low, y, ca)
				store(low, below)
				store(AddProduct(FMUL(y, cs), x, ca), above)
				Advance(Slot, above)
				Advance(-Slot, below)
			})
		})
}

func invert() {
	Kernel("Invert", "func(block *[576]float32)", "negates the odd lanes of the odd rows.", func() {
		row, signs := Copy(Pointer("block").Offset(Slot)), Lanes(0, 1<<31, 0, 1<<31)
		Repeat(rows/2, func() { Put(EOR(Load(row, 8), signs), row, 2*Slot) })
	})
}

func midSide() {
	Kernel("MidSide", "func(a, b *[576]float32)", "replaces a and b by their sum and difference over the root of 2.", func() {
		a, b, scale := Pointer("a"), Pointer("b"), Splat(math.Sqrt2/2)
		Repeat(rows, func() {
			x, y := Load(a, 8), Load(b, 8)
			Put(FMUL(FADD(x, y), scale), a, Slot)
			Put(FMUL(FSUB(x, y), scale), b, Slot)
		})
	})
}

func energy() {
	Kernel("Energy", "func(dst *[32]float32, block *[576]float32, gain float32)", "sums the squares of the rows, and multiplies by gain.", func() {
		block, sum := Pointer("block"), Zero(8)
		Repeat(rows, func() {
			x := Take(block, 8, Slot)
			FMLA(sum, x, x)
		})
		Store(FMUL(sum, Scalar("gain")), Pointer("dst"))
	})
}
