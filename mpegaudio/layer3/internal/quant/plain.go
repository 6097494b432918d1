package quant

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

func expandPlain(t *terms, lines, weight *[syntax.Lines]float32) {
	for i, x := range lines {
		size := fastmath.Abs(x)
		half := fastmath.Sqrt(size)
		quarter := fastmath.Sqrt(half)
		t.size[i], t.root[i], t.slope[i], t.weight[i] = size, half*quarter, quarter*(4.0/3), weight[i]
	}
}

func summarisePlain(s *summary, t *terms, start, end int) {
	var energy, spread float32
	var peak uint32
	for i := start; i < end; i++ {
		energy += t.weight[i] * t.size[i] * t.size[i]
		spread += t.weight[i] * t.slope[i] * t.slope[i]
		peak = max(peak, math.Float32bits(t.root[i]))
	}
	*s = summary{energy, spread, math.Float32frombits(peak)}
}

// between returns the value below a line, and the errors of rounding down and
// up. They are exact between 0 and 1, and follow the tangent above that.
func (t *terms) between(i, level int) (floor int32, down, up float32) {
	y := t.root[i] * levels.inverse[level]
	if y < 1 {
		return 0, t.size[i], levels.step[level] - t.size[i]
	}
	width := t.slope[i] * levels.root[level]
	down = (y - float32(int32(y))) * width
	return int32(y), down, width - down
}

func tryPlain(o *outcome, t *terms, start, end, first int, price float32) {
	for l := range lanes {
		var noise, shrink, bits, octaves float32
		for i := start; i < end; i++ {
			floor, down, up := t.between(i, first+l)
			q, w := min(floor, lanes-1)&(lanes-1), t.weight[i]
			// Choose by the sign bit, since a branch here would be a coin toss.
			rise := math.Float32bits(w*(up*up-down*down)+price*rates.rise[q]) >> 31
			err := [2]float32{down, -up}[rise]
			noise += w * err * err
			shrink += w * err * t.size[i]
			bits += rates.bits[q] + float32(rise)*rates.rise[q]
			if floor >= lanes {
				octaves += fastmath.RoughLog2(float32(floor)) - fastmath.RoughLog2(lanes-1)
			}
		}
		o.noise[l], o.shrink[l], o.bits[l], o.octaves[l] = noise, shrink, bits, octaves
	}
}

func appraisePlain(b *band, o *outcome) {
	size := fastmath.Sqrt(b.energy)
	for l := range lanes {
		// The energy that is lost, over the sum of the two sizes, is their difference.
		lost := 2*o.shrink[l] - o.noise[l]
		hole := lost / (size + fastmath.Sqrt(fastmath.Abs(b.energy-lost)))
		b.noise[l] = b.boost * (o.noise[l] + holeWeight*hole*hole)
		b.bits[l] = o.bits[l] + octaveBits*o.octaves[l] + zeroBits*float32(b.end-b.start)
	}
}

func scorePlain(row *scoreRow, v *verdict, b *band, perNoise, silent float32) {
	var cost [lanes]float32
	best, least := int32(math.MaxInt32), float32(math.MaxFloat32)
	for l := range cost {
		cost[l] = b.noise[l]*perNoise + b.bits[l]
		best = min(best, int32(math.Float32bits(cost[l]))&^(lanes-1)|int32(l))
		least = fastmath.Min(least, cost[l])
	}
	*v = verdict{best, min(squeeze(silent-least, vital, 2), maxScore)}
	for l, c := range cost {
		row[scoreAt+l] = 0
		if c < silent {
			row[scoreAt+l] = max(int32((v.saving-squeeze(c-least, dear, 1))*unit), 1)
		}
	}
}

func gatherPlain(sums *totals, row *scoreRow, at, stride int) {
	for l := max(scoreAt-at, 0); l < lanes; l++ {
		r := (*[31]int32)(row[at+l-30:])
		var two, four, eight, sixteen int32
		if stride == 1 {
			two, four, eight = r[29], max(r[28], r[27]), max(r[26], r[25], r[24], r[23])
			sixteen = max(r[22], r[21], r[20], r[19], r[18], r[17], r[16], r[15])
		} else {
			two, four, eight = r[28], max(r[26], r[24]), max(r[22], r[20], r[18], r[16])
			sixteen = max(r[14], r[12], r[10], r[8], r[6], r[4], r[2], r[0])
		}
		sums[0][l] += r[30]
		sums[1][l] += max(r[30], two)
		sums[2][l] += max(r[30], two, four)
		sums[3][l] += max(r[30], two, four, eight)
		sums[4][l] += max(r[30], two, four, eight, sixteen)
	}
}

func roundPlain(r *rounding, t *terms, start, end, level int, perNoise float32) {
	for i := start; i < end; i++ {
		floor, down, up := t.between(i, level)
		gain := t.weight[i] * (down*down - up*up) * perNoise
		if fastmath.Abs(gain) > maxGain {
			gain = float32(math.Copysign(maxGain, float64(gain)))
		}
		r.floor[i], r.gain[i] = floor, int32(gain)
		r.guess[i] = floor + int32(math.Float32bits(unit*rates.rise[min(floor, lanes-1)]-gain)>>31)
	}
}

func demandPlain(lines, weight *[syntax.Lines]float32, perNoise float32) (sum float32) {
	for i, x := range lines {
		sum += fastmath.RoughLog2(1 + x*x*weight[i]*perNoise)
	}
	return sum
}
