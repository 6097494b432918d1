package main

import (
	"github.com/j52/j52/mpegaudio/internal/asm/graph"
	. "github.com/j52/j52/mpegaudio/internal/asm/neon"
)

// group is the number of slots that the filter bank's kernels take at a time.
const group = 6

func conditions() {
	condition("conditionMonoSIMD", 1, Load)
	condition("conditionStereoSIMD", 2, EveryOther)
}

func condition(name string, stride int, load func(Mem, int) V) {
	Kernel(name, "func(to, pcm *float32, slots int, least, most float32)", "is conditionGo.", func() {
		to, pcm, least, most := Pointer("to"), Pointer("pcm"), Scalar("least"), Scalar("most")
		lowest := FNEG(most)
		CountDown(Int("slots"), 1, func() {
			x := load(pcm, 8)
			Put(FMIN(FMAX(AND(x, FACGT(x, least)), lowest), most), to, Slot)
			Advance(stride*Slot, pcm)
		})
	})
}

func interleaveChannels() {
	Kernel("interleaveSIMD", "func(pcm, left, right *float32, slots int)", "is interleaveGo.", func() {
		pcm, left, right := Pointer("pcm"), Pointer("left"), Pointer("right")
		CountDown(Int("slots"), 1, func() {
			l, r := Take(left, 8, Slot), Take(right, 8, Slot)
			Put(Weave(ZIP1(l, r), ZIP2(l, r)), pcm, 2*Slot)
		})
	})
}

// A column is eight lanes of a sequence of slots.
type column struct {
	first  Mem
	stride int
}

// filter runs eight taps, two slots apart, down a column. The taps stay in
// registers. The even slots of a group share their loads, and so do the odd.
func filter(to, from, taps column, groups X, accumulate bool) {
	var c [8]V
	for i := range c {
		c[i] = Load(taps.first.Offset(2*i*taps.stride), 2)
	}
	dst, src := Copy(to.first), Copy(from.first)
	CountDown(groups.Copy(), 1, func() {
		for parity := range 2 {
			var sums [group / 2]V
			for t := 0; t < len(sums) && accumulate; t++ {
				sums[t] = Load(dst.Offset((2*t+parity)*to.stride), 2)
			}
			p := Copy(src.Offset(parity * from.stride))
			for j := range len(sums) + len(c) - 1 {
				x := Take(p, 2, 2*from.stride)
				for t := max(0, j+1-len(c)); t <= min(j, len(sums)-1); t++ {
					sums[t] = AddProduct(sums[t], x, c[j-t])
				}
			}
			for t, sum := range sums {
				Store(sum, dst.Offset((2*t+parity)*to.stride))
			}
		}
		Advance(group*to.stride, dst)
		Advance(group*from.stride, src)
	})
}

// eachSlot takes slots through a graph.
func eachSlot(g func(graph.Machine[V], func(int) V, func(int, V)), to, from column, groups X) {
	m, dst, src := NewMachine(graph.PolyphaseFactors()), Copy(to.first), Copy(from.first)
	CountDown(groups.Times(group), 1, func() {
		g(m,
			func(at int) V { return Load(src.Offset(4*at), 1) },
			func(at int, v V) { Store(v, dst.Offset(4*at)) })
		Advance(to.stride, dst)
		Advance(from.stride, src)
	})
}

func analyse() {
	Kernel("analyseSIMD", "func(out, x, window *float32, groups int)", "is analyseGo, for 1 to 6 groups of six slots.", func() {
		x, window, groups := Pointer("x"), Pointer("window"), Int("groups")
		Comment("Each slot of scratch holds the young sums and then the old.")
		scratch := Local(36 * 2 * Slot)
		sums := Copy(scratch)
		Repeat(Slot/eight, func() {
			filter(column{sums, 2 * Slot}, column{x.Offset(Slot), Slot}, column{window.Offset(Slot), Slot}, groups, false)
			filter(column{sums.Offset(Slot), 2 * Slot}, column{x, Slot}, column{window, Slot}, groups, false)
			Advance(eight, sums, x, window)
		})
		eachSlot(graph.Analyse, column{Pointer("out"), Slot}, column{scratch, 2 * Slot}, groups)
	})
}

func synthesise() {
	Kernel("synthesiseSIMD", "func(out, v, in, window *float32, groups int)", "is synthesiseGo, for groups of six slots.", func() {
		out, v, window, groups := Pointer("out"), Pointer("v"), Pointer("window"), Int("groups")
		eachSlot(graph.Matrix, column{v.Offset(15 * 2 * Slot), 2 * Slot}, column{Pointer("in"), Slot}, groups)
		Repeat(Slot/eight, func() {
			to := column{out, Slot}
			filter(to, column{v.Offset(2 * Slot), 2 * Slot}, column{window.Offset(14 * Slot), -Slot}, groups, false)
			filter(to, column{v.Offset(Slot), 2 * Slot}, column{window.Offset(15 * Slot), -Slot}, groups, true)
			Advance(eight, out, v, window)
		})
	})
}
