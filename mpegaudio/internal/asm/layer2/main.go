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
	correlate()
	combine()
	quantise("quantiseSIMD", "", 0)
	quantise("quantiseShapedSIMD", ", shape, past, next *[4][8]float32", order)
	Generate()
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
		step := Mul(Scalar("shrink"), steps)
		inverse, noise, power := Div(Splat(1), step), Zero(), Zero()
		// Within a part, all is in units of the step.
		for _, e := range errors {
			VMULPS(inverse, e, e)
		}
		var lastU, lastQ V
		for t := range partSlots {
			u := Mul(inverse, x.Offset(t*Slot))
			for i := taps - 1; i > 0 || i == 0 && t == 0; i-- {
				VFMADD231PS(shape.Offset(i*Size), errors[i], u)
			}
			if taps > 0 && t > 0 {
				// The latest error goes in as its two terms, so that only one step waits for the rounding.
				VFNMADD231PS(shape, lastU, u)
				VFMADD231PS(shape, lastQ, u)
			}
			q, level := Min(Max(u, bottom), top), YMM()
			VROUNDPS(U8(8), q, q)
			VCVTPS2DQ(q, level)
			VMOVDQU(level, levels.Offset(t*Slot))
			e := YMM()
			if taps > 0 {
				// The taps divide the part, so the registers end where they began.
				e = errors[taps-1]
				errors = append([]V{e}, errors[:taps-1]...)
			}
			VSUBPS(u, q, e)
			VFMADD231PS(e, e, noise)
			VFMADD231PS(q, q, power)
			lastU, lastQ = u, q
		}
		for _, e := range errors {
			VMULPS(step, e, e)
		}
		noise = Mul(noise, Mul(step, step))
		lost := YMM()
		VSQRTPS(power, power)
		VSQRTPS(energy, lost)
		VFMSUB231PS(step, power, lost)
		VFMADD231PS(Mul(lost, lost), Scalar("keep"), noise)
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
