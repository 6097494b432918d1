package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The offsets of the arrays in package quant's structures, which its tests check.
const (
	padded = 4 * (lines + 8)

	size, root, slope, weight          = 0, padded, 2 * padded, 3 * padded // terms
	floors, gains, guesses             = 0, padded, 2 * padded             // rounding
	levelStep, levelRoot, levelInverse = 0, 4 * 128, 8 * 128               // ladder
	tariffBits, tariffRise             = 0, vector                         // tariff

	unit    = 64
	maxGain = 1 << 18
	floorTo = 9 // VROUNDPS: down, without an exception
)

func constant(x float32) VecVirtual { return splat(math.Float32bits(x)) }

func unary(op func(...Op), x Op) VecVirtual {
	v := YMM()
	op(x, v)
	return v
}

// fold reduces the lanes of v to its lowest with op.
func fold(op func(...Op), v VecVirtual) Register {
	x := XMM()
	VEXTRACTF128(U8(1), v, x)
	op(x, v.AsX(), v.AsX())
	for _, order := range []U8{0x4E, 0xB1} {
		VPERMILPS(order, v.AsX(), x)
		op(x, v.AsX(), v.AsX())
	}
	return v.AsX()
}

// countDown runs body until the parameter n, less step each time, is used up.
func countDown(step int, body func(left Register)) {
	n := Load(Param("n"), GP64())
	Label("line")
	body(n)
	SUBQ(I32(step), n)
	JG(LabelRef("line"))
}

func expand() {
	begin("Expand", "func(terms *float32, lines, weight *[576]float32)", "fills quant's terms.")
	t, x, w := pointer("terms"), pointer("lines"), pointer("weight")
	magnitude, scale := splat(1<<31-1), constant(4.0/3)
	repeat("vector", lines/8, func() {
		abs := apply(VANDPS, magnitude, x)
		half := unary(VSQRTPS, abs)
		quarter := unary(VSQRTPS, half)
		VMOVUPS(abs, t.Offset(size))
		VMOVUPS(apply(VMULPS, half, quarter), t.Offset(root))
		VMOVUPS(apply(VMULPS, quarter, scale), t.Offset(slope))
		VMOVUPS(load(w), t.Offset(weight))
		advance(vector, t, x, w)
	})
	end()
}

func summarise() {
	index := GLOBL("laneIndex", RODATA|NOPTR)
	for i := range 8 {
		DATA(4*i, U32(i))
	}
	begin("Summarise", "func(summary, terms *float32, n int)", "fills quant's summary of n lines.")
	s, t := pointer("summary"), pointer("terms")
	energy, spread, peak := zero(), zero(), zero()
	countDown(8, func(left Register) {
		inside := YMM()
		VMOVQ(left, inside.AsX())
		VPBROADCASTD(inside.AsX(), inside)
		VPCMPGTD(index, inside, inside)
		w, x, k := apply(VANDPS, inside, t.Offset(weight)), load(t.Offset(size)), load(t.Offset(slope))
		VFMADD231PS(apply(VMULPS, w, x), x, energy)
		VFMADD231PS(apply(VMULPS, w, k), k, spread)
		VMAXPS(apply(VANDPS, inside, t.Offset(root)), peak, peak)
		advance(vector, t)
	})
	VMOVSS(fold(VADDPS, energy), s)
	VMOVSS(fold(VADDPS, spread), s.Offset(4))
	VMOVSS(fold(VMAXPS, peak), s.Offset(8))
	end()
}

// between returns the value below each line, and the errors of rounding down and
// up. line and level fetch an array's elements, one of the two by broadcast.
func between(line, level func(offset int) Op) (x, floor, down, up VecVirtual) {
	inRegister := func(o Op) VecVirtual {
		if v, ok := o.(VecVirtual); ok {
			return v
		}
		return load(o.(Mem))
	}
	x, floor = inRegister(line(size)), YMM()
	y := apply(VMULPS, inRegister(line(root)), level(levelInverse))
	VROUNDPS(U8(floorTo), y, floor)
	width := apply(VMULPS, inRegister(line(slope)), level(levelRoot))
	down = apply(VMULPS, apply(VSUBPS, y, floor), width)
	// The curve is convex, so these bounds bite only between 0 and 1, where they are exact.
	up = apply(VMAXPS, apply(VSUBPS, width, down), apply(VSUBPS, inRegister(level(levelStep)), x))
	return x, floor, apply(VMINPS, down, x), up
}

func try() {
	begin("Try", "func(outcome, terms *float32, n int, ladder, tariff *float32, price float32)",
		"fills quant's outcome for n lines, with a level in each lane.")
	o, t, ladder, tariff := pointer("outcome"), pointer("terms"), pointer("ladder"), pointer("tariff")
	price, seven := scalar("price"), constant(7)
	noise, shrink, bits, octaves := zero(), zero(), zero(), zero()
	countDown(1, func(Register) {
		x, floor, down, up := between(
			func(offset int) Op { return broadcast(t.Offset(offset)) },
			func(offset int) Op { return ladder.Offset(offset) })
		over := apply(VPSUBD, apply(VMAXPS, floor, seven), seven)
		VADDPS(unary(VCVTDQ2PS, over), octaves, octaves)
		q := unary(VCVTTPS2DQ, apply(VMINPS, floor, seven))
		VADDPS(apply(VPERMPS, q, tariff.Offset(tariffBits)), bits, bits)
		rise, w := apply(VPERMPS, q, tariff.Offset(tariffRise)), broadcast(t.Offset(weight))
		change := apply(VMULPS, up, up)
		VFNMADD231PS(down, down, change)
		VMULPS(w, change, change)
		VFMADD231PS(rise, price, change)
		VPSRAD(U8(31), change, change)
		VADDPS(apply(VANDPS, rise, change), bits, bits)
		err := apply(VSUBPS, apply(VANDNPS, change, down), apply(VANDPS, change, up))
		VMULPS(err, w, w)
		VFMADD231PS(w, err, noise)
		VFMADD231PS(w, x, shrink)
		advance(4, t)
	})
	for i, v := range []VecVirtual{noise, shrink, bits, apply(VMULPS, octaves, constant(1.0/(1<<23)))} {
		VMOVUPS(v, o.Offset(i*vector))
	}
	end()
}

func gather() {
	begin("Gather", "func(sums, scores *int32, stride int)",
		"adds to five vectors the greatest of 1, 2, 4, 8 and 16 vectors, each stride lanes before the last.")
	sums, scores, stride := pointer("sums"), pointer("scores"), Load(Param("stride"), GP64())
	SHLQ(U8(2), stride)
	best, taken := zero(), 0
	for slen := range 5 {
		for ; taken < 1<<slen; taken++ {
			VPMAXSD(scores, best, best)
			SUBQ(stride, scores.Base)
		}
		VMOVDQU(apply(VPADDD, best, sums.Offset(slen*vector)), sums.Offset(slen*vector))
	}
	end()
}

func round() {
	begin("Round", "func(rounding *int32, terms *float32, n int, ladder, tariff *float32, perNoise float32)",
		"fills quant's rounding for n lines, rounded up to whole vectors, at one level.")
	r, t, ladder, tariff := pointer("rounding"), pointer("terms"), pointer("ladder"), pointer("tariff")
	perNoise, seven, high, low := scalar("perNoise"), splat(7), constant(maxGain), constant(-maxGain)
	rises := apply(VMULPS, constant(unit), tariff.Offset(tariffRise))
	countDown(8, func(Register) {
		_, floor, down, up := between(
			func(offset int) Op { return t.Offset(offset) },
			func(offset int) Op { return broadcast(ladder.Offset(offset)) })
		gain := apply(VMULPS, down, down)
		VFNMADD231PS(up, up, gain)
		gain = apply(VMULPS, apply(VMULPS, gain, t.Offset(weight)), perNoise)
		gain = apply(VMAXPS, apply(VMINPS, gain, high), low)
		q := unary(VCVTTPS2DQ, floor)
		rise := apply(VSUBPS, apply(VPERMPS, apply(VPMINSD, q, seven), rises), gain)
		VPSRLD(U8(31), rise, rise)
		VMOVDQU(q, r.Offset(floors))
		VMOVDQU(unary(VCVTTPS2DQ, gain), r.Offset(gains))
		VMOVDQU(apply(VPADDD, q, rise), r.Offset(guesses))
		advance(vector, r, t)
	})
	end()
}

func demand() {
	begin("Demand", "func(lines, weight *[576]float32, perNoise float32) float32",
		"sums the rough logarithm of 1 plus each line's weighted square times perNoise.")
	x, w, perNoise := pointer("lines"), pointer("weight"), scalar("perNoise")
	one, sum := constant(1), zero()
	repeat("vector", lines/8, func() {
		v := load(x)
		v = apply(VMULPS, apply(VMULPS, v, v), w)
		VFMADD213PS(one, perNoise, v)
		VADDPS(unary(VCVTDQ2PS, apply(VPSUBD, v, one)), sum, sum)
		advance(vector, x, w)
	})
	Store(fold(VADDPS, apply(VMULPS, sum, constant(1.0/(1<<23)))), ReturnIndex(0))
	end()
}
