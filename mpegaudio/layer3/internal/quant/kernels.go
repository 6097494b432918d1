package quant

import (
	"github.com/j52/j52/mpegaudio/internal/simd"
	"github.com/j52/j52/mpegaudio/layer3/internal/kernel"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

func expand(t *terms, lines, weight *[syntax.Lines]float32) {
	if !simd.Enabled {
		expandPlain(t, lines, weight)
		return
	}
	kernel.Expand(&t.size[0], lines, weight)
}

// summarise describes the lines from start to end.
func summarise(s *summary, t *terms, start, end int) {
	if !simd.Enabled {
		summarisePlain(s, t, start, end)
		return
	}
	kernel.Summarise(&s.energy, &t.size[start], end-start)
}

// try quantises the lines from start to end, at least one, at eight levels from first on.
func try(o *outcome, t *terms, start, end, first int, price float32) {
	if !simd.Enabled {
		tryPlain(o, t, start, end, first, price)
		return
	}
	kernel.Try(&o.noise[0], &t.size[start], end-start, &levels.step[first], &rates.bits[0], price)
}

// appraise sets a band's noise and bits from the outcome of its trial.
func appraise(b *band, o *outcome) {
	if !simd.Enabled {
		appraisePlain(b, o)
		return
	}
	kernel.Appraise(&b.noise, &b.bits, &o.noise[0], b.energy, b.boost, holeWeight, octaveBits, zeroBits*float32(b.end-b.start))
}

// score fills a band's row, given what silence would cost.
func score(row *scoreRow, v *verdict, b *band, perNoise, silent float32) {
	if !simd.Enabled {
		scorePlain(row, v, b, perNoise, silent)
		return
	}
	kernel.Score(&row[scoreAt], &v.best, &b.noise, &b.bits, perNoise, silent)
}

// gather adds to sums the best score that each slen can reach, in strides down
// from each of eight places in row. Unless far, it may take slen 4 to reach no
// further than 3.
func gather(sums *totals, row *scoreRow, at, stride int, far bool) {
	switch {
	case !simd.Enabled:
		gatherPlain(sums, row, at, stride)
	case far:
		kernel.Gather(&sums[0][0], &row[at], stride)
	default:
		kernel.GatherNear(&sums[0][0], &row[at], stride)
	}
}

// round fills r from start to end at one level, and may spoil the next seven lines.
func round(r *rounding, t *terms, start, end, level int, perNoise float32) {
	if !simd.Enabled {
		roundPlain(r, t, start, end, level, perNoise)
		return
	}
	kernel.Round(&r.floor[start], &t.size[start], end-start, &levels.step[level], &rates.bits[0], perNoise)
}

// Demand estimates from theory the bits that lines would take at a price.
func Demand(lines, weight *[syntax.Lines]float32, price float32) float32 {
	if !simd.Enabled {
		return demandPlain(lines, weight, demandScale/price) / 2
	}
	return kernel.Demand(lines, weight, demandScale/price) / 2
}

// demandScale fits the theory to the quantiser.
const demandScale = 1.5
