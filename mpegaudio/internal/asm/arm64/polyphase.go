package main

import (
	"slices"

	. "github.com/j52/j52/mpegaudio/internal/asm/neon"
)

func gatherSlots() {
	Kernel("gatherSIMD", "func(x, pcm *float32, slots int)", "copies every other sample of pcm.", func() {
		x, pcm := Pointer("x"), Pointer("pcm")
		CountDown(Int("slots"), 1, func() {
			Put(EveryOther(pcm, 8), x, Slot)
			Advance(2*Slot, pcm)
		})
	})
}

func scatterSlots() {
	Kernel("scatterSIMD", "func(pcm, x *float32, slots int)", "copies to every other sample of pcm.", func() {
		x, pcm, step := Pointer("x"), Pointer("pcm"), Constant(8)
		CountDown(Int("slots"), 1, func() {
			v := Take(x, 8, Slot)
			for i := range 32 {
				PutLane(v.Lane(i), pcm, step)
			}
		})
	})
}

// A column is eight lanes of a sequence of slots.
type column struct {
	first  Mem
	stride int
}

// filter runs eight taps, two slots apart, down a column. The taps stay in registers.
func filter(to, from, taps column, slots X, accumulate bool) {
	var c [8]V
	for i := range c {
		c[i] = Load(taps.first.Offset(2*i*taps.stride), 2)
	}
	// Each pointer reaches as many taps as fit in 2048 octets.
	reach := 1024 / from.stride
	var src []Mem
	for i := 0; i < len(c); i += reach {
		src = append(src, Centred(from.first.Offset(2*i*from.stride), 2048))
	}
	dst := Copy(to.first)
	CountDown(slots.Copy(), 1, func() {
		var sums [2]V
		if accumulate {
			sums[0] = Load(dst, 2)
		}
		for half := range 2 {
			var x [4]V
			for j := range x {
				i := 4*half + j
				x[j] = Load(src[i/reach].Offset(2*(i%reach)*from.stride), 2)
			}
			for j := range x {
				sums[j%2] = AddProduct(sums[j%2], x[j], c[4*half+j])
			}
		}
		Put(FADD(sums[0], sums[1]), dst, to.stride)
		Advance(from.stride, src...)
	})
}

// multiply takes 16 pairs of factors through a table of 16 rows of 32. The first
// of each pair scales the first half of its row, and the second the rest.
func multiply(table Mem, pair func(row int) (first, second Lane)) (low, high V) {
	for row := range 16 {
		first, second := pair(row)
		x := Load(table.Offset(row*Slot), 8)
		low, high = AddProduct(low, x[:4], first), AddProduct(high, x[4:], second)
	}
	return low, high
}

func analyse() {
	Kernel("analyseSIMD", "func(out, x, window, cosines *float32, slots int)", "is analyseGo, for 1 to 36 slots.", func() {
		out, x, window, slots := Pointer("out"), Pointer("x"), Pointer("window"), Int("slots")
		Comment("Each slot of scratch holds the young sums and then the old.")
		z := Local(36 * 2 * Slot)
		sums := Copy(z)
		Repeat(4, func() {
			filter(column{sums, 2 * Slot}, column{x.Offset(Slot), Slot}, column{window.Offset(Slot), Slot}, slots, false)
			filter(column{sums.Offset(Slot), 2 * Slot}, column{x, Slot}, column{window, Slot}, slots, false)
			Advance(eight, sums, x, window)
		})
		Comment("Fold and transform. The cosines allow for the first value being doubled.")
		cosines, reverse := Centred(Pointer("cosines"), 16*Slot), Reverser()
		const plus, minus = 0, 1 << 31
		signs := Lanes(minus, plus, plus, plus)
		CountDown(slots, 1, func() {
			young := FADD(reverse(Load(z, 4)), Load(z.Offset(4*15), 4))
			early := Load(z.Offset(4*31), 4)
			old := FSUB(reverse(Load(z.Offset(4*48), 4)), slices.Concat(EOR(early[:1], signs), early[1:]))
			y := slices.Concat(young, old)
			even, odd := multiply(cosines, func(row int) (Lane, Lane) { return y.Lane(2 * row), y.Lane(2*row + 1) })
			Put(slices.Concat(FADD(even, odd), reverse(FSUB(even, odd))), out, Slot)
			Advance(2*Slot, z)
		})
	})
}

func matrix() {
	Kernel("matrixSIMD", "func(v, in, cosines *float32, slots int)", "computes the vector V of each slot.", func() {
		v, in, cosines, reverse, zero := Pointer("v"), Pointer("in"), Centred(Pointer("cosines"), 16*Slot), Reverser(), Zero(1)
		CountDown(Int("slots"), 1, func() {
			x := Take(in, 8, Slot)
			mirrored := reverse(x[4:])
			sum, difference := FADD(x[:4], mirrored), FSUB(x[:4], mirrored)
			even, odd := multiply(cosines, func(row int) (Lane, Lane) { return sum.Lane(row), difference.Lane(row) })
			Comment("With c as the negated transform, V is -c[16:32], 0, c[31] down to c[1], and c[0:16].")
			c := Weave(ZIP1(even, odd), ZIP2(even, odd))
			Put(FNEG(c[4:]), v, 4*Size)
			Put(reverse(EXT(c, slices.Concat(c[1:], zero), 1)), v, 8*Size)
			Put(c[:4], v, 4*Size)
		})
	})
}

func window() {
	Kernel("windowSIMD", "func(pcm, v, window *float32, slots int)", "makes a slot of audio from each 16 successive vectors V.", func() {
		pcm, v, window, slots := Pointer("pcm"), Pointer("v"), Pointer("window"), Int("slots")
		Repeat(4, func() {
			to := column{pcm, Slot}
			filter(to, column{v.Offset(2 * Slot), 2 * Slot}, column{window.Offset(14 * Slot), -Slot}, slots, false)
			filter(to, column{v.Offset(Slot), 2 * Slot}, column{window.Offset(15 * Slot), -Slot}, slots, true)
			Advance(eight, pcm, v, window)
		})
	})
}
