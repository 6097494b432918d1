// Command polyphase generates the AVX2 kernels of the filter bank.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/j52/j52/mpegaudio/internal/asm/graph"
	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

//go:generate go run . -out ../../polyphase/kernels_amd64.s -stubs ../../polyphase/kernels_amd64.go -pkg polyphase

// group is the number of slots that the kernels take at a time.
const group = 6

func main() {
	ConstraintExpr("!purego")
	condition("conditionMonoSIMD", 1, func(m Mem) V { return Get(m) })
	condition("conditionStereoSIMD", 2, EveryOther)
	interleave()
	analyse()
	synthesise()
	Generate()
}

func condition(name string, stride int, load func(Mem) V) {
	Kernel(name, "func(to, pcm *float32, slots int, least, most float32)", "is conditionGo.")
	to, pcm, least, most := Pointer("to"), Pointer("pcm"), Scalar("least"), Scalar("most")
	lowest := Sub(Zero(), most)
	Repeat(Int("slots"), func() {
		for at := 0; at < Slot; at += Size {
			x, keep := load(pcm.Offset(stride*at)), YMM()
			const greater = 0x1E // and false of NaN
			VCMPPS(U8(greater), least, Max(x, Sub(Zero(), x)), keep)
			VMOVUPS(Min(Max(Do(VANDPS, keep, x), lowest), most), to.Offset(at))
		}
		Advance(to, Slot)
		Advance(pcm, stride*Slot)
	})
	Finish()
}

func interleave() {
	Kernel("interleaveSIMD", "func(pcm, left, right *float32, slots int)", "is interleaveGo.")
	pcm, left, right := Pointer("pcm"), Pointer("left"), Pointer("right")
	Repeat(Int("slots"), func() {
		for at := 0; at < Slot; at += Size {
			low, high := AVX2.Zip(Get(left.Offset(at)), Get(right.Offset(at)))
			PutQuads(low, pcm.Offset(2*at), Size)
			PutQuads(high, pcm.Offset(2*at+Size/2), Size)
		}
		Advance(left, Slot)
		Advance(right, Slot)
		Advance(pcm, 2*Slot)
	})
	Finish()
}

// A column is eight lanes of a sequence of slots.
type column struct {
	first  Mem
	stride int
}

// filter runs eight taps, two slots apart, down a column. The taps stay in
// registers, and the slots of a group share their loads.
func filter(to, from, taps column, groups Op, accumulate bool) {
	var c [8]V
	for i := range c {
		c[i] = Get(taps.first.Offset(2 * i * taps.stride))
	}
	dst, src := Copy(to.first), Copy(from.first)
	Repeat(groups, func() {
		var sums [group]V
		for t := 0; t < group && accumulate; t++ {
			sums[t] = Get(dst.Offset(t * to.stride))
		}
		for j := range group + 2*(len(c)-1) {
			x := Get(src.Offset(j * from.stride))
			for t := j % 2; t < group && t <= j; t += 2 {
				switch i := (j - t) / 2; {
				case sums[t] == nil:
					sums[t] = Mul(c[i], x)
				case i < len(c):
					VFMADD231PS(x, c[i], sums[t])
				}
			}
		}
		for t, sum := range sums {
			VMOVUPS(sum, dst.Offset(t*to.stride))
		}
		Advance(dst, group*to.stride)
		Advance(src, group*from.stride)
	})
}

// transform takes slots through a graph, one in each half of the registers.
func transform(g func(graph.Machine[V], func(int) V, func(int, V)), to, from column, groups Op) {
	dst, src, pairs := Copy(to.first), Copy(from.first), GP64()
	IMUL3Q(U8(group/2), groups, pairs)
	Repeat(pairs, func() {
		g(AVX2,
			func(at int) V { return GetQuads(src.Offset(4*at), from.stride) },
			func(at int, v V) { PutQuads(v, dst.Offset(4*at), to.stride) })
		Advance(dst, 2*to.stride)
		Advance(src, 2*from.stride)
	})
}

func analyse() {
	Kernel("analyseSIMD", "func(out, x, window *float32, groups int)", "is analyseGo, for 1 to 6 groups of six slots.")
	x, window, groups := Pointer("x"), Pointer("window"), Int("groups")
	Comment("Each slot of scratch holds the young sums and then the old.")
	scratch := Copy(AllocLocal(36*2*Slot + Size).Offset(Size))
	ANDQ(I8(-Size), scratch.Base)
	sums := Copy(scratch)
	Repeat(U32(Slot/Size), func() {
		filter(column{sums, 2 * Slot}, column{x.Offset(Slot), Slot}, column{window.Offset(Slot), Slot}, groups, false)
		filter(column{sums.Offset(Slot), 2 * Slot}, column{x, Slot}, column{window, Slot}, groups, false)
		for _, m := range []Mem{sums, x, window} {
			Advance(m, Size)
		}
	})
	transform(graph.Analyse, column{Pointer("out"), Slot}, column{scratch, 2 * Slot}, groups)
	Finish()
}

func synthesise() {
	Kernel("synthesiseSIMD", "func(out, v, in, window *float32, groups int)", "is synthesiseGo, for groups of six slots.")
	out, v, window, groups := Pointer("out"), Pointer("v"), Pointer("window"), Int("groups")
	transform(graph.Matrix, column{v.Offset(15 * 2 * Slot), 2 * Slot}, column{Pointer("in"), Slot}, groups)
	Repeat(U32(Slot/Size), func() {
		to := column{out, Slot}
		filter(to, column{v.Offset(2 * Slot), 2 * Slot}, column{window.Offset(14 * Slot), -Slot}, groups, false)
		filter(to, column{v.Offset(Slot), 2 * Slot}, column{window.Offset(15 * Slot), -Slot}, groups, true)
		for _, m := range []Mem{out, v, window} {
			Advance(m, Size)
		}
	})
	Finish()
}
