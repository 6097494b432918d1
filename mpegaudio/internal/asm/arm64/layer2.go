package main

import . "github.com/j52/j52/mpegaudio/internal/asm/neon"

// In the Layer II encoder's kernels, each lane is a sub-band.
const (
	parts     = 3
	partSlots = 12
	order     = 4
)

func correlate() {
	Kernel("correlateSIMD", "func(sum, peak *[3][32]float32, a, b *[36][32]float32)", "is correlateGo.", func() {
		sum, peak, a, b := Pointer("sum"), Pointer("peak"), Pointer("a"), Pointer("b")
		Repeat(parts, func() {
			s, p := Zero(8), Zero(8)
			Repeat(partSlots, func() {
				product := FMUL(Take(a, 8, Slot), Take(b, 8, Slot))
				s.Set(FADD(s, product))
				p.Set(FMAX(p, product))
			})
			Put(s, sum, Slot)
			Put(p, peak, Slot)
		})
	})
}

func combine() {
	Kernel("combineSIMD", "func(to, a, b *[36][32]float32, gains *[2][3][32]float32)", "is combineGo.", func() {
		to, a, b, gains := Pointer("to"), Pointer("a"), Pointer("b"), Pointer("gains")
		Repeat(parts, func() {
			ga, gb := Load(gains, 8), Load(gains.Offset(parts*Slot), 8)
			Repeat(partSlots, func() {
				Put(AddProduct(FMUL(ga, Take(a, 8, Slot)), gb, Take(b, 8, Slot)), to, Slot)
			})
			Advance(Slot, gains)
		})
	})
}

func quantisers() {
	const parameters = "cost *float32, levels *int32, x, step, top, weight, energy *float32, shrink, keep float32"
	const doc = "is quantiseGo for eight sub-bands."
	Kernel("quantiseSIMD", "func("+parameters+")", doc, func() {
		q := newQuantiser()
		Repeat(parts, q.part)
	})
	Kernel("quantiseShapedSIMD", "func("+parameters+", shape, past, next *[4][8]float32)", doc, func() {
		q := newQuantiser()
		shape, past := Pointer("shape"), Pointer("past")
		for range order {
			q.shape, q.errors = append(q.shape, Take(shape, 2, eight)), append(q.errors, FNEG(Take(past, 2, eight)))
		}
		// The errors move from register to register, so the parts cannot share a loop.
		for range parts {
			q.part()
		}
		next := Pointer("next")
		for _, e := range q.errors {
			Put(FNEG(e), next, eight)
		}
	})
}

type quantiser struct {
	cost, levels, x, step, weight, energy Mem
	top, bottom                           V
	// errors has the latest first. They are negated, which is how FMLS leaves them.
	shape, errors []V
}

func newQuantiser() *quantiser {
	top := Load(Pointer("top"), 2)
	return &quantiser{
		cost: Pointer("cost"), levels: Pointer("levels"), x: Pointer("x"),
		step: Pointer("step"), weight: Pointer("weight"), energy: Pointer("energy"),
		top: top, bottom: FNEG(top),
	}
}

func (q *quantiser) part() {
	step := FMUL(Take(q.step, 2, Slot), Scalar("shrink"))
	inverse, noise, power := FDIV(Splat(1), step), Zero(2), Zero(2)
	for range partSlots {
		u := Take(q.x, 2, Slot)
		for i := len(q.errors) - 1; i >= 0; i-- {
			FMLS(u, q.shape[i], q.errors[i])
		}
		level := FRINTN(FMIN(FMAX(FMUL(u, inverse), q.bottom), q.top))
		FMLS(u, step, level)
		FMLA(power, level, level)
		Put(FCVTZS(level), q.levels, Slot)
		FMLA(noise, u, u)
		if q.errors != nil {
			q.errors = append([]V{u}, q.errors[:order-1]...)
		}
	}
	lost := FSQRT(Take(q.energy, 2, Slot))
	FMLS(lost, step, FSQRT(power))
	FMLA(noise, FMUL(lost, lost), Scalar("keep"))
	Put(FMUL(noise, Take(q.weight, 2, Slot)), q.cost, Slot)
}
