// Command layer2 generates the AVX2 kernels of the Layer II encoder. Each lane
// is a sub-band.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

//go:generate go run . -out ../../../layer2/kernels_amd64.s -stubs ../../../layer2/kernels_amd64.go -pkg layer2

const (
	parts     = 3
	partSlots = 12
	order     = 4
)

func main() {
	ConstraintExpr("!purego")
	condition("conditionMonoSIMD", 1, func(m Mem) V { return Get(m) })
	condition("conditionStereoSIMD", 2, EveryOther)
	correlate()
	combine()
	quantise("quantiseSIMD", "", 0)
	quantise("quantiseShapedSIMD", ", shape, past, next *[4][8]float32", order)
	Generate()
}

func scalar(name string) V {
	v := YMM()
	VBROADCASTSS(Load(Param(name), XMM()), v)
	return v
}

func condition(name string, stride int, load func(Mem) V) {
	Kernel(name, "func(to *[1152]float32, pcm *float32, least, most float32)", "is conditionGo.")
	to, pcm, least, most := Pointer("to"), Pointer("pcm"), scalar("least"), scalar("most")
	lowest := Sub(Zero(), most)
	Repeat(U32(1152/8), func() {
		x, keep := load(pcm), YMM()
		const greater = 0x1E // and false of NaN
		VCMPPS(U8(greater), least, Max(x, Sub(Zero(), x)), keep)
		VMOVUPS(Min(Max(Do(VANDPS, keep, x), lowest), most), to)
		Advance(to, Size)
		Advance(pcm, stride*Size)
	})
	Finish()
}

// eachPart runs body on each column of each part, and moves the pointers on.
func eachPart(perPart, perSlot []Mem, body func(at int)) {
	Repeat(U32(parts), func() {
		for at := 0; at < Slot; at += Size {
			body(at)
		}
		nextPart(perPart, perSlot)
	})
}

func nextPart(perPart, perSlot []Mem) {
	for _, m := range perPart {
		Advance(m, Slot)
	}
	for _, m := range perSlot {
		Advance(m, partSlots*Slot)
	}
}

func correlate() {
	Kernel("correlateSIMD", "func(sum, peak *[3][32]float32, a, b *[36][32]float32)", "is correlateGo.")
	sum, peak, a, b := Pointer("sum"), Pointer("peak"), Pointer("a"), Pointer("b")
	eachPart([]Mem{sum, peak}, []Mem{a, b}, func(at int) {
		s, p := Zero(), Zero()
		for t := range partSlots {
			product := Mul(Get(a.Offset(at+t*Slot)), b.Offset(at+t*Slot))
			s, p = Add(s, product), Max(p, product)
		}
		VMOVUPS(s, sum.Offset(at))
		VMOVUPS(p, peak.Offset(at))
	})
	Finish()
}

func combine() {
	Kernel("combineSIMD", "func(to, a, b *[36][32]float32, gains *[2][3][32]float32)", "is combineGo.")
	to, a, b, gains := Pointer("to"), Pointer("a"), Pointer("b"), Pointer("gains")
	eachPart([]Mem{gains}, []Mem{to, a, b}, func(at int) {
		ga, gb := Get(gains.Offset(at)), Get(gains.Offset(at+parts*Slot))
		for t := range partSlots {
			sum := Mul(ga, a.Offset(at+t*Slot))
			VFMADD231PS(b.Offset(at+t*Slot), gb, sum)
			VMOVUPS(sum, to.Offset(at+t*Slot))
		}
	})
	Finish()
}

func quantise(name, feedback string, taps int) {
	Kernel(name, "func(cost *float32, levels *int32, x, step, top, weight, energy *float32, shrink, keep float32"+feedback+")",
		"is quantiseGo for eight sub-bands.")
	cost, levels, x := Pointer("cost"), Pointer("levels"), Pointer("x")
	steps, weight, energy := Pointer("step"), Pointer("weight"), Pointer("energy")
	top := Get(Pointer("top"))
	bottom := Sub(Zero(), top)
	var shape Mem
	errors := make([]V, taps) // the latest first
	if taps > 0 {
		shape = Pointer("shape")
		past := Pointer("past")
		for i := range errors {
			errors[i] = Get(past.Offset(i * Size))
		}
	}
	Repeat(U32(parts), func() {
		step := Mul(scalar("shrink"), steps)
		inverse, noise, power := Div(Splat(1), step), Zero(), Zero()
		for t := range partSlots {
			u := Get(x.Offset(t * Slot))
			for i := taps - 1; i >= 0; i-- {
				VFMADD231PS(shape.Offset(i*Size), errors[i], u)
			}
			q, level := Min(Max(Mul(u, inverse), bottom), top), YMM()
			VROUNDPS(U8(8), q, q)
			VCVTPS2DQ(q, level)
			VMOVDQU(level, levels.Offset(t*Slot))
			VFMSUB231PS(step, q, u)
			VFMADD231PS(u, u, noise)
			VFMADD231PS(q, q, power)
			if taps > 0 {
				// The taps divide the part, so the registers end where they began.
				oldest := errors[taps-1]
				VMOVUPS(u, oldest)
				errors = append([]V{oldest}, errors[:taps-1]...)
			}
		}
		lost := YMM()
		VSQRTPS(power, power)
		VSQRTPS(energy, lost)
		VFMSUB231PS(step, power, lost)
		VFMADD231PS(Mul(lost, lost), scalar("keep"), noise)
		VMOVUPS(Mul(noise, weight), cost)
		nextPart([]Mem{cost, steps, weight, energy}, []Mem{levels, x})
	})
	if taps > 0 {
		next := Pointer("next")
		for i, e := range errors {
			VMOVUPS(e, next.Offset(i*Size))
		}
	}
	Finish()
}
