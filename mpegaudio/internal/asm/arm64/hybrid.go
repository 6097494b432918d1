package main

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/asm/graph"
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

// scratch reserves room for the rows of one column, twice over.
func scratch() (first, second graph.Scratch[V]) {
	m := Local(2 * rows * Size)
	at := func(m Mem) graph.Scratch[V] {
		return graph.Scratch[V]{
			Load:  func(r int) V { return Load(m.Offset(r*Size), 1) },
			Store: func(r int, v V) { Store(v, m.Offset(r*Size)) },
		}
	}
	return at(m), at(m.Offset(rows * Size))
}

func forward() {
	Kernel("Forward", "func(lines, older, newer *[576]float32, window *[36]float32)", "is the MDCT of a long block.", func() {
		out, older, newer := Pointer("lines"), Pointer("older"), Pointer("newer")
		m, window := NewMachine(graph.HybridFactors(), nil), Load(Pointer("window"), 2*rows/4)
		s, _ := scratch()
		Repeat(Slot/Size, func() {
			graph.DCT4(m, s, func(k int) V {
				from, w, i := older, 0, k-rows/2
				if i < 0 {
					from, w, i = newer, rows, -1-i
				}
				x := FMUL(Load(from.Offset(i*Slot), 1), window.Lane(w+i))
				return AddProduct(x, Load(from.Offset((rows-1-i)*Slot), 1), window.Lane(w+rows-1-i))
			}, func(k int, v V) { Store(v, out.Offset(k*Slot)) })
			Advance(Size, out, older, newer)
		})
	})
}

func inverse() {
	Kernel("Inverse", "func(out, overlap, lines *[576]float32, window *[36]float32)", "is the inverse MDCT of a long block, with its overlap.", func() {
		out, overlap, in := Pointer("out"), Pointer("overlap"), Pointer("lines")
		m, window := NewMachine(graph.HybridFactors(), nil), Load(Pointer("window"), 2*rows/4)
		s, x := scratch()
		Repeat(Slot/Size, func() {
			graph.DCT4(m, s, func(k int) V { return Load(in.Offset(k*Slot), 1) }, x.Store)
			for i := range rows / 2 {
				now, later := x.Load(rows/2+i), x.Load(rows/2-1-i)
				for _, t := range []int{i, rows - 1 - i} {
					Store(AddProduct(Load(overlap.Offset(t*Slot), 1), now, window.Lane(t)), out.Offset(t*Slot))
					Store(FMUL(later, window.Lane(rows+t)), overlap.Offset(t*Slot))
				}
			}
			Advance(Size, out, overlap, in)
		})
	})
}

// transposes makes the kernels that move lines between the order of frequency and
// a block's. They take four lines of four sub-bands at a time; the last four overlap.
func transposes() {
	const band = 4 * rows // octets
	move := func(to, from column) {
		var x [4]V
		for i := range x {
			x[i] = Load(from.first.Offset(i*from.stride), 1)
		}
		for i, v := range graph.Transpose(NewMachine(nil, nil), x) {
			Store(v, to.first.Offset(i*to.stride))
		}
	}
	each := func(move func(block, lines column)) {
		block, lines := Pointer("block"), Copy(Pointer("lines").Offset(2*band)).Offset(-2*band)
		Repeat(Slot/Size, func() {
			for _, k := range []int{0, 4, 8, 12, rows - 4} {
				move(column{block.Offset(k * Slot), Slot}, column{lines.Offset(4 * k), band})
			}
			Advance(Size, block)
			Advance(4*band, lines)
		})
	}
	Kernel("ToBlock", "func(block, lines *[576]float32)", "puts lines, in order of frequency, in the rows of a block.", func() { each(move) })
	Kernel("FromBlock", "func(lines, block *[576]float32)", "undoes ToBlock.", func() {
		each(func(block, lines column) { move(lines, block) })
	})
}

func scale() {
	Kernel("Scale", "func(dst, src *float32, n int, step float32)", "multiplies n lines, rounded up to a multiple of eight, by a step.", func() {
		dst, src, step := Pointer("dst"), Pointer("src"), Scalar("step")
		CountDown(Int("n"), 8, func() { Put(FMUL(takeEight(src), step), dst, eight) })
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

func power() {
	Kernel("Power", "func(a, b *[576]float32)", "replaces a by the mean of its square and that of b.", func() {
		a, b, half := Pointer("a"), Pointer("b"), Splat(0.5)
		Repeat(rows, func() {
			x, y := Load(a, 8), Take(b, 8, Slot)
			Put(FMUL(AddProduct(FMUL(x, x), y, y), half), a, Slot)
		})
	})
}

func mean() {
	Kernel("Mean", "func(dst, a, b *[576]float32)", "sets dst to the mean of a and b.", func() {
		dst, a, b, half := Pointer("dst"), Pointer("a"), Pointer("b"), Splat(0.5)
		Repeat(rows, func() { Put(FMUL(FADD(Take(a, 8, Slot), Take(b, 8, Slot)), half), dst, Slot) })
	})
}
