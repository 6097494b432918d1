package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	at "github.com/j52/j52/mpegaudio/internal/asm/quant"
	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

const (
	floorTo = 9    // VROUNDPS: down, without an exception
	greater = 0x1E // VCMPPS: false of NaN
)

// fold reduces the lanes of v to its lowest with op, and spoils the others.
func fold(op func(...Op), v V) reg.Register {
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
func countDown(step int, body func(left reg.Register)) {
	n := Int("n")
	Label("line")
	body(n)
	SUBQ(I32(step), n)
	JG(LabelRef("line"))
}

func expand() {
	Kernel("Expand", "func(terms *float32, lines, weight *[576]float32)", "fills quant's terms.")
	t, x, w := Pointer("terms"), Pointer("lines"), Pointer("weight")
	magnitude, scale := splat(1<<31-1), Splat(4.0/3)
	Repeat(U32(lines/8), func() {
		abs := apply(VANDPS, magnitude, x)
		half := unary(VSQRTPS, abs)
		quarter := unary(VSQRTPS, half)
		VMOVUPS(abs, t.Offset(at.Size))
		VMOVUPS(Mul(half, quarter), t.Offset(at.Root))
		VMOVUPS(Mul(quarter, scale), t.Offset(at.Slope))
		VMOVUPS(Get(w), t.Offset(at.Weight))
		advance(Size, t, x, w)
	})
	Finish()
}

func summarise() {
	index := Lanes(0, 1, 2, 3, 4, 5, 6, 7)
	Kernel("Summarise", "func(summary, terms *float32, n int)", "fills quant's summary of n lines.")
	s, t := Pointer("summary"), Pointer("terms")
	energy, spread, peak := Zero(), Zero(), Zero()
	countDown(8, func(left reg.Register) {
		inside := YMM()
		VMOVQ(left, inside.AsX())
		VPBROADCASTD(inside.AsX(), inside)
		VPCMPGTD(index, inside, inside)
		w, x, k := apply(VANDPS, inside, t.Offset(at.Weight)), Get(t.Offset(at.Size)), Get(t.Offset(at.Slope))
		VFMADD231PS(Mul(w, x), x, energy)
		VFMADD231PS(Mul(w, k), k, spread)
		VMAXPS(apply(VANDPS, inside, t.Offset(at.Root)), peak, peak)
		advance(Size, t)
	})
	VMOVSS(fold(VADDPS, energy), s)
	VMOVSS(fold(VADDPS, spread), s.Offset(4))
	VMOVSS(fold(VMAXPS, peak), s.Offset(8))
	Finish()
}

// between returns the value below each line, and the errors of rounding down and
// up. line and level fetch an array's elements, one of the two by broadcast.
func between(line, level func(offset int) Op) (x, floor, down, up V) {
	inRegister := func(o Op) V {
		if v, ok := o.(V); ok {
			return v
		}
		return Get(o.(Mem))
	}
	x, floor = inRegister(line(at.Size)), YMM()
	y := Mul(inRegister(line(at.Root)), level(at.LevelInverse))
	VROUNDPS(U8(floorTo), y, floor)
	width := Mul(inRegister(line(at.Slope)), level(at.LevelRoot))
	down = Mul(Sub(y, floor), width)
	// The curve is convex, so these bounds bite only between 0 and 1, where they are exact.
	up = Max(Sub(width, down), Sub(inRegister(level(at.LevelStep)), x))
	return x, floor, Min(down, x), up
}

func try() {
	Kernel("Try", "func(outcome, terms *float32, n int, ladder, tariff *float32, price float32)",
		"fills quant's outcome for n lines, with a level in each lane.")
	o, t, ladder, tariff := Pointer("outcome"), Pointer("terms"), Pointer("ladder"), Pointer("tariff")
	price, seven := Scalar("price"), Splat(7)
	noise, shrink, bits, octaves := Zero(), Zero(), Zero(), Zero()
	countDown(1, func(reg.Register) {
		x, floor, down, up := between(
			func(offset int) Op { return broadcast(t.Offset(offset)) },
			func(offset int) Op { return ladder.Offset(offset) })
		over := apply(VPSUBD, Max(floor, seven), seven)
		VADDPS(unary(VCVTDQ2PS, over), octaves, octaves)
		q := unary(VCVTTPS2DQ, Min(floor, seven))
		VADDPS(apply(VPERMPS, q, tariff.Offset(at.TariffBits)), bits, bits)
		rise, w := apply(VPERMPS, q, tariff.Offset(at.TariffRise)), broadcast(t.Offset(at.Weight))
		change := Mul(up, up)
		VFNMADD231PS(down, down, change)
		VMULPS(w, change, change)
		VFMADD231PS(rise, price, change)
		VPSRAD(U8(31), change, change)
		VADDPS(apply(VANDPS, rise, change), bits, bits)
		err := Sub(apply(VANDNPS, change, down), apply(VANDPS, change, up))
		VMULPS(err, w, w)
		VFMADD231PS(w, err, noise)
		VFMADD231PS(w, x, shrink)
		advance(4, t)
	})
	for i, v := range []V{noise, shrink, bits, Mul(octaves, Splat(1.0/(1<<23)))} {
		VMOVUPS(v, o.Offset(i*Size))
	}
	Finish()
}

func appraise() {
	Kernel("Appraise", "func(noise, bits *[8]float32, outcome *float32, energy, boost, holeWeight, octaveBits, zeros float32)",
		"is quant's appraisePlain.")
	o, energy := Pointer("outcome"), Scalar("energy")
	noise, shrink := Get(o), Get(o.Offset(Size))
	lost := Sub(Add(shrink, shrink), noise)
	left := apply(VANDPS, Sub(energy, lost), splat(1<<31-1))
	hole := Div(lost, Add(unary(VSQRTPS, energy), unary(VSQRTPS, left)))
	VMOVUPS(Mul(Add(noise, Mul(Mul(hole, Scalar("holeWeight")), hole)), Scalar("boost")), Pointer("noise"))
	bits := Add(Mul(Scalar("octaveBits"), o.Offset(3*Size)), o.Offset(2*Size))
	VMOVUPS(Add(bits, Scalar("zeros")), Pointer("bits"))
	Finish()
}

// squeeze is quant's.
func squeeze(bits V, knee, slope float32) V {
	octaves := Mul(unary(VCVTDQ2PS, apply(VPSUBD, bits, Splatted(knee))), Splatted(knee*slope/(1<<23)))
	beyond, result := YMM(), YMM()
	VCMPPS(U8(greater), Splatted(knee), bits, beyond)
	VBLENDVPS(beyond, Add(octaves, Splatted(knee)), bits, result)
	return result
}

func score() {
	Kernel("Score", "func(row, verdict *int32, noise, bits *[8]float32, perNoise, silent float32)", "is quant's scorePlain.")
	verdict, silent := Pointer("verdict"), Scalar("silent")
	cost := Add(Mul(Scalar("perNoise"), Pointer("noise")), Pointer("bits"))
	marked := apply(VORPS, apply(VANDPS, cost, splat(^uint32(7))), Lanes(0, 1, 2, 3, 4, 5, 6, 7))
	VMOVD(fold(VPMINUD, marked), verdict)
	least := unary(VBROADCASTSS, fold(VMINPS, Get(cost)))
	saving := Min(squeeze(Sub(silent, least), at.Vital, 2), Splatted(at.MaxScore))
	VMOVSS(saving.AsX(), verdict.Offset(4))
	scores := unary(VCVTTPS2DQ, Mul(Sub(saving, squeeze(Sub(cost, least), at.Dear, 1)), Splatted(at.Unit)))
	worthwhile := YMM()
	VCMPPS(U8(greater), cost, silent, worthwhile)
	VMOVDQU(apply(VANDPS, apply(VPMAXSD, scores, splat(1)), worthwhile), Pointer("row"))
	Finish()
}

func gather(name string, most int) {
	Kernel(name, "func(sums, scores *int32, stride int)", at.GatherDoc(most))
	sums, scores, stride := Pointer("sums"), Pointer("scores"), Int("stride")
	SHLQ(U8(2), stride)
	best, taken := Zero(), 0
	for slen := range 5 {
		for ; taken < min(1<<slen, most); taken++ {
			VPMAXSD(scores, best, best)
			SUBQ(stride, scores.Base)
		}
		VMOVDQU(apply(VPADDD, best, sums.Offset(slen*Size)), sums.Offset(slen*Size))
	}
	Finish()
}

func round() {
	Kernel("Round", "func(rounding *int32, terms *float32, n int, ladder, tariff *float32, perNoise float32)",
		"fills quant's rounding for n lines, rounded up to whole vectors, at one level.")
	r, t, ladder, tariff := Pointer("rounding"), Pointer("terms"), Pointer("ladder"), Pointer("tariff")
	perNoise, seven, high, low := Scalar("perNoise"), splat(7), Splat(at.MaxGain), Splat(-at.MaxGain)
	rises := Mul(Splat(at.Unit), tariff.Offset(at.TariffRise))
	countDown(8, func(reg.Register) {
		_, floor, down, up := between(
			func(offset int) Op { return t.Offset(offset) },
			func(offset int) Op { return broadcast(ladder.Offset(offset)) })
		gain := Mul(down, down)
		VFNMADD231PS(up, up, gain)
		gain = Mul(Mul(gain, t.Offset(at.Weight)), perNoise)
		gain = Max(Min(gain, high), low)
		q := unary(VCVTTPS2DQ, floor)
		rise := Sub(apply(VPERMPS, apply(VPMINSD, q, seven), rises), gain)
		VPSRLD(U8(31), rise, rise)
		VMOVDQU(q, r.Offset(at.Floors))
		VMOVDQU(unary(VCVTTPS2DQ, gain), r.Offset(at.Gains))
		VMOVDQU(apply(VPADDD, q, rise), r.Offset(at.Guesses))
		advance(Size, r, t)
	})
	Finish()
}

func demand() {
	Kernel("Demand", "func(lines, weight *[576]float32, perNoise float32) float32",
		"sums the rough logarithm of 1 plus each line's weighted square times perNoise.")
	x, w, perNoise := Pointer("lines"), Pointer("weight"), Scalar("perNoise")
	one, sum := Splat(1), Zero()
	Repeat(U32(lines/8), func() {
		v := Get(x)
		v = Mul(Mul(v, v), w)
		VFMADD213PS(one, perNoise, v)
		VADDPS(unary(VCVTDQ2PS, apply(VPSUBD, v, one)), sum, sum)
		advance(Size, x, w)
	})
	Store(fold(VADDPS, Mul(sum, Splat(1.0/(1<<23)))), ReturnIndex(0))
	Finish()
}
