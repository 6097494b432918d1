package main

import (
	"math"

	. "github.com/j52/j52/mpegaudio/internal/asm/neon"
	at "github.com/j52/j52/mpegaudio/internal/asm/quant"
)

// terms holds a pointer into each array of quant's terms, and line values from them.
type (
	terms struct{ size, root, slope, weight Mem }
	line  struct{ size, root, slope, weight V }
	// A level holds values from quant's ladder.
	level struct{ step, root, inverse V }
)

func termsAt(m Mem) terms {
	return terms{Copy(m.Offset(at.Size)), Copy(m.Offset(at.Root)), Copy(m.Offset(at.Slope)), Copy(m.Offset(at.Weight))}
}

func (t terms) take(take func(Mem) V) line {
	return line{take(t.size), take(t.root), take(t.slope), take(t.weight)}
}

func takeEight(m Mem) V { return Take(m, 2, eight) }

func levelAt(m Mem, load func(Mem) V) level {
	return level{load(m.Offset(at.LevelStep)), load(m.Offset(at.LevelRoot)), load(m.Offset(at.LevelInverse))}
}

func expand() {
	Kernel("Expand", "func(terms *float32, lines, weight *[576]float32)", "fills quant's terms.", func() {
		t, x, w, scale := termsAt(Pointer("terms")), Pointer("lines"), Pointer("weight"), Splat(4.0/3)
		Repeat(lines/16, func() {
			size := FABS(Take(x, 4, 4*Size))
			half := FSQRT(size)
			quarter := FSQRT(half)
			Put(size, t.size, 4*Size)
			Put(Take(w, 4, 4*Size), t.weight, 4*Size)
			Put(FMUL(half, quarter), t.root, 4*Size)
			Put(FMUL(quarter, scale), t.slope, 4*Size)
		})
	})
}

func summarise() {
	Kernel("Summarise", "func(summary, terms *float32, n int)", "fills quant's summary of n lines.", func() {
		t, left := termsAt(Pointer("terms")), Int("n")
		index := append(Lanes(0, 1, 2, 3), Lanes(4, 5, 6, 7)...)
		energy, spread, peak := Zero(2), Zero(2), Zero(2)
		CountDown(left, 8, func() {
			x, inside := t.take(takeEight), CMGT(Spread(left), index)
			w := AND(x.weight, inside)
			FMLA(energy, FMUL(w, x.size), x.size)
			FMLA(spread, FMUL(w, x.slope), x.slope)
			peak.Set(FMAX(peak, AND(x.root, inside)))
		})
		s := Pointer("summary")
		StoreFirst(Sum(energy), s)
		StoreFirst(Sum(spread), s.Offset(4))
		StoreFirst(FMAXV(Fold(FMAX, peak)), s.Offset(8))
	})
}

// between returns the value below each line, and the errors of rounding down and
// up. The second error is negative.
func between(x line, l level) (floor, down, up V) {
	y := FMUL(x.root, l.inverse)
	floor = FRINTM(y)
	width := FMUL(x.slope, l.root)
	down = FMUL(FSUB(y, floor), width)
	// The curve is convex, so these bounds bite only between 0 and 1, where they are exact.
	up = FMIN(FSUB(down, width), FSUB(x.size, l.step))
	return floor, FMIN(down, x.size), up
}

func try() {
	Kernel("Try", "func(outcome, terms *float32, n int, ladder, tariff *float32, price float32)",
		"fills quant's outcome for n lines, with a level in each lane.", func() {
			t, tariff, n := termsAt(Pointer("terms")), Pointer("tariff"), Int("n")
			bitsOf, riseOf := LoadTable(tariff.Offset(at.TariffBits)), LoadTable(tariff.Offset(at.TariffRise))
			levels := levelAt(Pointer("ladder"), func(m Mem) V { return Load(m, 2) })
			price, seven, index := Scalar("price"), Splat(7), Indexer()
			noise, shrink, bits, octaves := Zero(2), Zero(2), Zero(2), Zero(2)
			// A float's bits are its rough logarithm. Those of a whole number
			// below 2^16 end in eight zeros, without which their sum fits a lane.
			const spare = 8
			CountDown(n.Copy(), 1, func() {
				x := t.take(TakeOne)
				for h := range 2 { // there are too few registers to do both at once
					floor, down, up := between(x, level{levels.step.Part(h), levels.root.Part(h), levels.inverse.Part(h)})
					USRA(octaves.Part(h), FMAX(floor, seven), spare)
					q := index(FCVTZS(FMIN(floor, seven)))
					change := FMUL(up, up)
					FMLS(change, down, down)
					rise := riseOf.At(q)
					rises := CMLT(AddProduct(FMUL(change, x.weight), rise, price))
					err := down
					BIT(err, up, rises)
					bits.Part(h).Set(FADD(bits.Part(h), FADD(bitsOf.At(q), AND(rise, rises))))
					weighted := FMUL(err, x.weight)
					FMLA(noise.Part(h), weighted, err)
					FMLA(shrink.Part(h), weighted, x.size)
				}
			})
			octaves = SUB(octaves, Spread(n.Times(int(math.Float32bits(7)>>spare))))
			o := Pointer("outcome")
			for _, v := range []V{noise, shrink, bits, FMUL(SCVTF(octaves), Splat(1.0/(1<<(23-spare))))} {
				Put(v, o, eight)
			}
		})
}

func appraise() {
	Kernel("Appraise", "func(noise, bits *[8]float32, outcome *float32, energy, boost, holeWeight, octaveBits, zeros float32)",
		"is quant's appraisePlain.", func() {
			o, energy := Load(Pointer("outcome"), 8), Scalar("energy")
			noise, shrink, bits, octaves := o[:2], o[2:4], o[4:6], o[6:]
			lost := FSUB(FADD(shrink, shrink), noise)
			hole := FDIV(lost, FADD(FSQRT(energy), FSQRT(FABS(FSUB(energy, lost)))))
			FMLA(noise, FMUL(hole, Scalar("holeWeight")), hole)
			Store(FMUL(noise, Scalar("boost")), Pointer("noise"))
			FMLA(bits, octaves, Scalar("octaveBits"))
			Store(FADD(bits, Scalar("zeros")), Pointer("bits"))
		})
}

// squeeze is quant's.
func squeeze(bits V, knee, slope float32) V {
	k := Splat(knee)
	beyond := FADD(FMUL(SCVTF(SUB(bits, k)), Splat(knee*slope/(1<<23))), k)
	BIT(bits, beyond, FCMGT(bits, k))
	return bits
}

func score() {
	Kernel("Score", "func(row, verdict *int32, noise, bits *[8]float32, perNoise, silent float32)", "is quant's scorePlain.", func() {
		verdict, silent := Pointer("verdict"), Scalar("silent")
		cost := AddProduct(Load(Pointer("bits"), 2), Load(Pointer("noise"), 2), Scalar("perNoise"))
		marked := ADD(AND(cost, Bits(^uint32(7))), append(Lanes(0, 1, 2, 3), Lanes(4, 5, 6, 7)...))
		StoreFirst(UMINV(Fold(SMIN, marked)), verdict)
		least := DUP(FMINV(Fold(FMIN, cost)))
		saving := FMIN(squeeze(FSUB(silent, least), at.Vital, 2), Splat(at.MaxScore))
		StoreFirst(saving, verdict.Offset(4))
		scores := FCVTZS(FMUL(FSUB(saving, squeeze(FSUB(cost, least), at.Dear, 1)), Splat(at.Unit)))
		Store(AND(SMAX(scores, Bits(1)), FCMGT(silent, cost)), Pointer("row"))
	})
}

func gathers() {
	gather("Gather", 16)
	gather("GatherNear", 8)
}

func gather(name string, most int) {
	Kernel(name, "func(sums, scores *int32, stride int)", at.GatherDoc(most), func() {
		sums, scores, back := Pointer("sums"), Pointer("scores"), Int("stride").Times(-4)
		best, taken := Load(scores, 2), 1
		for slen := range 5 {
			for ; taken < min(1<<slen, most); taken++ {
				AdvanceBy(back, scores)
				best = SMAX(best, Load(scores, 2))
			}
			Put(ADD(best, Load(sums, 2)), sums, eight)
		}
	})
}

func round() {
	Kernel("Round", "func(rounding *int32, terms *float32, n int, ladder, tariff *float32, perNoise float32)",
		"fills quant's rounding for n lines, rounded up to whole vectors, at one level.", func() {
			r, t := Pointer("rounding"), termsAt(Pointer("terms"))
			floors, gains, guesses := Copy(r.Offset(at.Floors)), Copy(r.Offset(at.Gains)), Copy(r.Offset(at.Guesses))
			riseOf := LoadTable(Pointer("tariff").Offset(at.TariffRise))
			l := levelAt(Pointer("ladder"), func(m Mem) V { return TakeOne(Copy(m)) })
			perNoise, seven, unit, index := Scalar("perNoise"), Bits(7), Splat(at.Unit), Indexer()
			high, low := Splat(at.MaxGain), Splat(-at.MaxGain)
			CountDown(Int("n"), 8, func() {
				x := t.take(takeEight)
				floor, down, up := between(x, l)
				gain := FMUL(down, down)
				FMLS(gain, up, up)
				gain = FMAX(FMIN(FMUL(FMUL(gain, x.weight), perNoise), high), low)
				q := FCVTZS(floor)
				Put(q, floors, eight)
				Put(FCVTZS(gain), gains, eight)
				rise := FMUL(riseOf.At(index(SMIN(q, seven))), unit)
				USRA(q, FSUB(rise, gain), 31)
				Put(q, guesses, eight)
			})
		})
}

func demand() {
	Kernel("Demand", "func(lines, weight *[576]float32, perNoise float32) float32",
		"sums the rough logarithm of 1 plus each line's weighted square times perNoise.", func() {
			x, w, perNoise, one, sum := Pointer("lines"), Pointer("weight"), Scalar("perNoise"), Splat(1), Zero(4)
			Repeat(lines/16, func() {
				v := Take(x, 4, 4*Size)
				v = FADD(FMUL(FMUL(FMUL(v, v), Take(w, 4, 4*Size)), perNoise), one)
				sum.Set(FADD(sum, SCVTF(SUB(v, one))))
			})
			Return(0, FMUL(Sum(sum), Splat(1.0/(1<<23))))
		})
}
