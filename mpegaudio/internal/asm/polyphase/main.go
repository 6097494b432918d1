// Command polyphase generates the AVX2 kernels of the filter bank.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

//go:generate go run . -out ../../polyphase/kernels_amd64.s -stubs ../../polyphase/kernels_amd64.go -pkg polyphase

func main() {
	ConstraintExpr("!purego")
	gather()
	scatter()
	analyse()
	matrix()
	window()
	Generate()
}

func gather() {
	Kernel("gatherSIMD", "func(x, pcm *float32, slots int)", "copies every other sample of pcm.")
	x, pcm := Pointer("x"), Pointer("pcm")
	Repeat(Int("slots"), func() {
		for i := range 4 {
			VMOVUPS(EveryOther(pcm.Offset(2*i*Size)), x.Offset(i*Size))
		}
		Advance(x, Slot)
		Advance(pcm, 2*Slot)
	})
	Finish()
}

func scatter() {
	Kernel("scatterSIMD", "func(pcm, x *float32, slots int)", "copies to every other sample of pcm.")
	x, pcm := Pointer("x"), Pointer("pcm")
	low, high := Get(Lanes(0, 0, 1, 1, 2, 2, 3, 3)), Get(Lanes(4, 4, 5, 5, 6, 6, 7, 7))
	Repeat(Int("slots"), func() {
		for i := range 4 {
			// The second store starts a lane early, so as to end on the last sample.
			first, second := pcm.Offset(2*i*Size), pcm.Offset((2*i+1)*Size-4)
			a := Blend(Permute(x.Offset(i*Size), low), first, 0xAA)
			b := Blend(Permute(x.Offset(i*Size), high), second, 0x55)
			VMOVUPS(a, first)
			VMOVUPS(b, second)
		}
		Advance(x, Slot)
		Advance(pcm, 2*Slot)
	})
	Finish()
}

// A column is eight lanes of a sequence of slots.
type column struct {
	first  Mem
	stride int
}

// filter runs eight taps, two slots apart, down a column. The taps stay in registers.
func filter(to, from, taps column, slots Op, accumulate bool) {
	var c [8]V
	for i := range c {
		c[i] = Get(taps.first.Offset(2 * i * taps.stride))
	}
	dst, src := Copy(to.first), Copy(from.first)
	Repeat(slots, func() {
		sums := [2]V{Mul(c[0], src), Mul(c[1], src.Offset(2*from.stride))}
		for i := 2; i < len(c); i++ {
			VFMADD231PS(src.Offset(2*i*from.stride), c[i], sums[i%2])
		}
		sum := Add(sums[0], sums[1])
		if accumulate {
			sum = Add(sum, dst)
		}
		VMOVUPS(sum, dst)
		Advance(dst, to.stride)
		Advance(src, from.stride)
	})
}

// multiply takes each slot's 16 pairs through a table of 16 rows of 32: the even
// lanes of a product come from the pairs' first members, and the odd from their
// second. Two slots at a time share the loads and hide each other's latency.
func multiply(pairs, table Mem, stride int, slots Op, use func(at Mem, product [4]V)) {
	group := func(n int) {
		products, pair := make([][4]V, n), make([]V, n)
		for k := range 16 {
			for t := range pair {
				pair[t] = YMM()
				VBROADCASTSD(pairs.Offset(t*stride+8*k), pair[t])
			}
			for i := range 4 {
				row := Get(table.Offset(k*Slot + i*Size))
				for t := range pair {
					if k == 0 {
						products[t][i] = Mul(pair[t], row)
					} else {
						VFMADD231PS(row, pair[t], products[t][i])
					}
				}
			}
		}
		for t, product := range products {
			use(pairs.Offset(t*stride), product)
		}
		Advance(pairs, n*stride)
	}
	left := GP64()
	MOVQ(slots, left)
	SHRQ(U8(1), left)
	JCC(LabelRef("even"))
	group(1)
	Label("even")
	TESTQ(left, left)
	JZ(LabelRef("done"))
	Repeat(left, func() { group(2) })
	Label("done")
}

func analyse() {
	Kernel("analyseSIMD", "func(out, x, window, cosines *float32, slots int)", "is analyseGo, for 1 to 36 slots.")
	out, x, window, cosines, slots := Pointer("out"), Pointer("x"), Pointer("window"), Pointer("cosines"), Int("slots")
	Comment("Each slot of scratch holds the young sums and then the old.")
	scratch := Copy(AllocLocal(36*2*Slot + Size).Offset(Size))
	ANDQ(I8(-Size), scratch.Base)
	for i := range 8 {
		at := (i + 4) % 8 * Size
		filter(column{scratch.Offset(i * Size), 2 * Slot}, column{x.Offset(at), Slot}, column{window.Offset(at), Slot}, slots, false)
	}
	reverse := Get(Lanes(7, 6, 5, 4, 3, 2, 1, 0))
	Comment("Fold into out. The cosines allow for the first value being doubled.")
	z, y := Copy(scratch), Copy(out)
	Repeat(slots, func() {
		back := func(last int) V { return Permute(z.Offset(4*(last-7)), reverse) }
		VMOVUPS(Add(back(15), z.Offset(4*15)), y)
		VMOVUPS(Add(back(7), z.Offset(4*23)), y.Offset(Size))
		old := back(63)
		VMOVUPS(Blend(Sub(old, z.Offset(4*31)), Add(old, z.Offset(4*31)), 1), y.Offset(2*Size))
		VMOVUPS(Sub(back(55), z.Offset(4*39)), y.Offset(3*Size))
		Advance(z, 2*Slot)
		Advance(y, Slot)
	})
	multiply(out, cosines, Slot, slots, func(out Mem, sums [4]V) {
		for i := range 2 {
			even, odd := Shuffle(sums[2*i], sums[2*i+1], 0x88), Shuffle(sums[2*i], sums[2*i+1], 0xDD)
			VMOVUPS(Add(even, odd), out.Offset(i*Size))
			VMOVUPS(Permute(Sub(even, odd), reverse), out.Offset((3-i)*Size))
		}
	})
	Finish()
}

func matrix() {
	Kernel("matrixSIMD", "func(v, in, cosines *float32, slots int)", "computes the vector V of each slot.")
	v, in, cosines, slots := Pointer("v"), Pointer("in"), Pointer("cosines"), Int("slots")
	reverse, pairs := Get(Lanes(7, 6, 5, 4, 3, 2, 1, 0)), Copy(v)
	Comment("Pair the sum and difference of mirrored sub-bands, in the order 0 1 4 5 2 3 6 7.")
	Repeat(slots, func() {
		for i := range 2 {
			a, b := Get(in.Offset(i*Size)), Permute(in.Offset((3-i)*Size), reverse)
			sum, difference := Add(a, b), Sub(a, b)
			VMOVUPS(Do(VUNPCKLPS, difference, sum), pairs.Offset(2*i*Size))
			VMOVUPS(Do(VUNPCKHPS, difference, sum), pairs.Offset((2*i+1)*Size))
		}
		Advance(in, Slot)
		Advance(pairs, 2*Slot)
	})
	mirror, zero := Get(Lanes(0, 7, 6, 5, 4, 3, 2, 1)), Zero()
	Comment("The product is V[0:16] and V[48:64]; the rest are their reflections.")
	multiply(v, cosines, 2*Slot, slots, func(v Mem, s [4]V) {
		reflect := func(a, first V) V { return Permute(Blend(a, first, 1), mirror) }
		for i, part := range []V{
			s[0], s[1], Sub(zero, reflect(s[1], zero)), Sub(zero, reflect(s[0], s[1])),
			reflect(s[3], Sub(zero, s[0])), reflect(s[2], s[3]), s[2], s[3],
		} {
			VMOVUPS(part, v.Offset(i*Size))
		}
	})
	Finish()
}

func window() {
	Kernel("windowSIMD", "func(pcm, v, window *float32, slots int)", "makes a slot of audio from each 16 successive vectors V.")
	pcm, v, window, slots := Pointer("pcm"), Pointer("v"), Pointer("window"), Int("slots")
	for at := 0; at < Slot; at += Size {
		to := column{pcm.Offset(at), Slot}
		filter(to, column{v.Offset(2*Slot + at), 2 * Slot}, column{window.Offset(14*Slot + at), -Slot}, slots, false)
		filter(to, column{v.Offset(Slot + at), 2 * Slot}, column{window.Offset(15*Slot + at), -Slot}, slots, true)
	}
	Finish()
}
