package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/j52/j52/mpegaudio/internal/asm/graph"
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

// scratch reserves room for the rows of one column, twice over.
func scratch() (first, second graph.Scratch[V]) {
	m := Copy(AllocLocal((2*rows + 1) * Size).Offset(Size))
	ANDQ(I8(-Size), m.Base)
	at := func(m Mem) graph.Scratch[V] {
		return graph.Scratch[V]{
			Load:  func(r int) V { return Get(m.Offset(r * Size)) },
			Store: func(r int, v V) { VMOVUPS(v, m.Offset(r*Size)) },
		}
	}
	return at(m), at(m.Offset(rows * Size))
}

func forward() {
	Kernel("Forward", "func(lines, older, newer *[576]float32, window *[36]float32)", "is the MDCT of a long block.")
	out, older, newer, window := Pointer("lines"), Pointer("older"), Pointer("newer"), Pointer("window")
	s, _ := scratch()
	Repeat(U32(row/Size), func() {
		graph.DCT4(AVX2, s, func(k int) V {
			from, w, i := older, window, k-rows/2
			if i < 0 {
				from, w, i = newer, window.Offset(4*rows), -1-i
			}
			x := Mul(broadcast(w.Offset(4*i)), from.Offset(i*row))
			VFMADD231PS(from.Offset((rows-1-i)*row), broadcast(w.Offset(4*(rows-1-i))), x)
			return x
		}, func(k int, v V) { VMOVUPS(v, out.Offset(k*row)) })
		advance(Size, out, older, newer)
	})
	Finish()
}

func inverse() {
	Kernel("Inverse", "func(out, overlap, lines *[576]float32, window *[36]float32)", "is the inverse MDCT of a long block, with its overlap.")
	out, overlap, in, window := Pointer("out"), Pointer("overlap"), Pointer("lines"), Pointer("window")
	s, x := scratch()
	Repeat(U32(row/Size), func() {
		graph.DCT4(AVX2, s, func(k int) V { return Get(in.Offset(k * row)) }, x.Store)
		for i := range rows / 2 {
			now, later := x.Load(rows/2+i), x.Load(rows/2-1-i)
			for _, t := range []int{i, rows - 1 - i} {
				sum := Get(overlap.Offset(t * row))
				VFMADD231PS(now, broadcast(window.Offset(4*t)), sum)
				VMOVUPS(sum, out.Offset(t*row))
				VMOVUPS(Mul(later, broadcast(window.Offset(4*(rows+t)))), overlap.Offset(t*row))
			}
		}
		advance(Size, out, overlap, in)
	})
	Finish()
}

// transposes makes the kernels that move lines between the order of frequency and
// a block's. They take four lines of eight sub-bands at a time; the last four overlap.
func transposes() {
	const band = 4 * rows // octets
	each := func(move func(block, lines Mem)) {
		block, lines := Pointer("block"), Pointer("lines")
		Repeat(U32(row/Size), func() {
			for _, k := range []int{0, 4, 8, 12, rows - 4} {
				move(block.Offset(k*row), lines.Offset(4*k))
			}
			advance(Size, block)
			advance(8*band, lines)
		})
		Finish()
	}
	Kernel("ToBlock", "func(block, lines *[576]float32)", "puts lines, in order of frequency, in the rows of a block.")
	each(func(block, lines Mem) {
		var x [4]V
		for i := range x {
			x[i] = GetQuads(lines.Offset(i*band), 4*band)
		}
		for i, v := range graph.Transpose(AVX2, x) {
			VMOVUPS(v, block.Offset(i*row))
		}
	})
	Kernel("FromBlock", "func(lines, block *[576]float32)", "undoes ToBlock.")
	each(func(block, lines Mem) {
		var x [4]V
		for i := range x {
			x[i] = Get(block.Offset(i * row))
		}
		for i, v := range graph.Transpose(AVX2, x) {
			PutQuads(v, lines.Offset(i*band), 4*band)
		}
	})
}

func scale() {
	Kernel("Scale", "func(dst, src *float32, n int, step float32)", "multiplies n lines, rounded up to a multiple of eight, by a step.")
	dst, src, step := Pointer("dst"), Pointer("src"), Scalar("step")
	countDown(8, func(reg.Register) {
		VMOVUPS(Mul(step, src), dst)
		advance(Size, dst, src)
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
	dst, block, gain := Pointer("dst"), Pointer("block"), Scalar("gain")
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

func power() {
	Kernel("Power", "func(a, b *[576]float32)", "replaces a by the mean of its square and that of b.")
	a, b, half := Pointer("a"), Pointer("b"), Splat(0.5)
	Repeat(U32(lines/8), func() {
		x, y := Get(a), Get(b)
		VMOVUPS(Mul(Add(Mul(x, x), Mul(y, y)), half), a)
		advance(Size, a, b)
	})
	Finish()
}

func mean() {
	Kernel("Mean", "func(dst, a, b *[576]float32)", "sets dst to the mean of a and b.")
	dst, a, b, half := Pointer("dst"), Pointer("a"), Pointer("b"), Splat(0.5)
	Repeat(U32(lines/8), func() {
		VMOVUPS(Mul(Add(Get(a), b), half), dst)
		advance(Size, dst, a, b)
	})
	Finish()
}
