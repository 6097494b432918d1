package quant

import (
	"github.com/j52/j52/mpegaudio/layer3/internal/fastmath"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	// maxDepth bounds how many levels a scale factor and pretab can lower a band.
	maxDepth        = 2 * (15 + 3)
	maxSubblockGain = 7
	// A pure tone at a low price saves more bits than an integer holds, so scores
	// grow slowly past these knees. What silence would lose grows the faster, so
	// that a loud band is never given up to make others finer.
	vital, dear = 4096, 256
	// maxScore bounds what coding a band may save, so that sums cannot overflow.
	maxScore = 1 << 19
	// weighty is the saving, in bits, that earns a band a say in the global gain.
	weighty = 3
	// headroom is how many levels above the coarsest band the global gain may lie.
	headroom = 2
)

// A scoreRow holds, from scoreAt on, the cost that each lane of a band saves
// over leaving it silent. The zeros on either side stand for the levels not
// tried, at which the band stays silent.
type scoreRow [scoreAt + lanes + scoreAt]int32

const scoreAt = maxDepth + lanes

// totals holds the saving of a class of bands, by slen and by lane of global gain.
type totals [5][lanes]int32

// Plan chooses the global gain, the scale factors and how to send them, and
// returns an estimate of the granule's bits.
func (g *Granule) Plan(price float32) float32 {
	tops := g.score(price)
	top := max(tops[0], tops[1], tops[2], tops[syntax.LongWindow])
	g.Side = syntax.Granule{Block: g.Side.Block}
	if g.Side.Block == syntax.Short {
		for w := range 3 {
			g.Side.SubblockGain[w] = uint8(min((top-tops[w])/4, maxSubblockGain))
		}
	}
	g.search(max(0, min(top+headroom, maxLevel)+1-lanes))

	widths := g.Side.Widths(g.layout)
	var estimate float32
	g.scalefacBits = 0
	for i := range g.layout.Bands {
		b := &g.bands[i]
		g.scalefacBits += int(widths[i])
		g.scalefacs[i], b.coded = 0, false
		if b.first < 0 {
			continue
		}
		var best int64
		lane, shift := g.Side.Gain(&g.layout.Bands[i], 0)/2-b.first, g.Side.ScalefacScale&1
		// These are the scale factors that bring the band to one of its lanes.
		for sf, last := max((lane-lanes)>>shift+1, 0), min(1<<(widths[i]&7)-1, lane>>shift); sf <= last; sf++ {
			l := (lane - sf<<shift) & (lanes - 1)
			best = max(best, int64(g.scores[i][scoreAt+l])<<7|int64(l<<4|sf))
		}
		if best>>7 > 0 {
			g.scalefacs[i], b.coded = uint8(best&15), true
			estimate += b.bits[best>>4&7]
		}
	}
	return estimate + float32(g.scalefacBits)
}

// A verdict tells of a band's best lane.
type verdict struct {
	best   int32 // its cost as a float's bits, with the lane in the lowest
	saving float32
}

// score fills g.scores, and returns the coarsest level that a band of each window wants.
func (g *Granule) score(price float32) (tops [syntax.LongWindow + 1]int) {
	perNoise := 1 / price
	for i := range g.layout.Bands {
		b := &g.bands[i]
		if b.first < 0 {
			continue
		}
		var v verdict
		score(&g.scores[i], &v, b, perNoise, (1+holeWeight)*b.boost*b.energy*perNoise)
		if w := g.layout.Bands[i].Window; v.saving > weighty {
			tops[w] = max(tops[w], b.first+int(v.best%lanes))
		}
	}
	return tops
}

// squeeze returns bits up to a knee, and slope knees more for each doubling beyond.
func squeeze(bits, knee, slope float32) float32 {
	if bits <= knee {
		return bits
	}
	return knee * (1 + slope*fastmath.RoughLog2(bits/knee))
}

// classes holds what each class of bands would save, and its number of bands.
type classes struct {
	sums  [syntax.Unscaled + 1]totals
	count [syntax.Unscaled + 1]int32
}

// search sets the fields of g.Side that save the most, with a global gain from level low on.
func (g *Granule) search(low int) {
	best, trial := int32(-1), g.Side
	trial.GlobalGain = 2 * low
	for trial.ScalefacScale = 0; trial.ScalefacScale < 2; trial.ScalefacScale++ {
		var c classes
		for i := range g.layout.Bands {
			c.count[g.layout.Bands[i].Class]++
		}
		for trial.Preflag = 0; trial.Preflag < 2; trial.Preflag++ {
			from, to := 0, len(g.layout.Bands)
			if trial.Preflag == 1 {
				if trial.Block == syntax.Short || g.layout.Low {
					break
				}
				// Only class 1 has a pretab.
				from, to, c.sums[1] = int(c.count[0]), int(c.count[0]+c.count[1]), totals{}
			}
			g.total(&c, &trial, from, to)
			if saving, lane, compress := c.compress(g.layout, best); saving > best {
				best, g.Side = saving, trial
				g.Side.GlobalGain += 2 * lane
				g.Side.ScalefacCompress = compress
			}
		}
	}
}

// total adds to c what some bands would save with the fields of a trial.
func (g *Granule) total(c *classes, trial *syntax.Granule, from, to int) {
	stride, fourBits := 1<<(trial.ScalefacScale&1), uint8(1) // the classes that may have slen 4
	if g.layout.Low {
		fourBits = 2
	}
	for i := from; i < to; i++ {
		b, first := &g.layout.Bands[i], g.bands[i].first
		at := scoreAt + trial.Gain(b, 0)/2 - first
		if first >= 0 && at > scoreAt-lanes && at < scoreAt+lanes+30 {
			gather(&c.sums[b.Class], &g.scores[i], at, stride, b.Class < fourBits && at+lanes-8*stride > scoreAt)
		}
	}
}

// compress returns the greatest saving and, if that beats a rival's, its lane of
// global gain and its scalefac_compress.
func (c *classes) compress(layout *syntax.Layout, rival int32) (best int32, lane int, compress uint16) {
	if layout.Low {
		return c.lowCompress()
	}
	low, high, top := &c.sums[0], &c.sums[1], &c.sums[syntax.Unscaled][0]
	lowBit, highBit := unit*c.count[0], unit*c.count[1]
	var most [lanes]int32
	for l := range most {
		// This is syntax.Slen, grouped by the least slen2 that each slen1 may have.
		from2 := max(high[2][l]-2*highBit, high[3][l]-3*highBit)
		from1 := max(from2, high[1][l]-highBit)
		from0 := max(from1, high[0][l])
		most[l] = top[l] + max(from0+max(low[0][l], low[3][l]-3*lowBit),
			from1+max(low[1][l]-lowBit, low[2][l]-2*lowBit), from2+low[4][l]-4*lowBit)
		best = max(best, most[l])
	}
	if best <= rival {
		return best, 0, 0
	}
	compress = uint16(len(syntax.Slen))
	for l, saving := range &most {
		for code := uint16(0); code < compress && saving == best; code++ {
			slen := &syntax.Slen[code]
			if top[l]+low[slen[0]][l]+high[slen[1]][l]-lowBit*int32(slen[0])-highBit*int32(slen[1]) == best {
				lane, compress = l, code
			}
		}
	}
	return best, lane, compress
}

// lowCompress is compress for the lower sampling rates, where each class has a free choice.
func (c *classes) lowCompress() (best int32, lane int, compress uint16) {
	best = -1
	for l := range lanes {
		var slen [syntax.Unscaled]uint8
		total := c.sums[syntax.Unscaled][0][l]
		for class, limit := range syntax.LowSlenLimit[:syntax.Unscaled] {
			most := int32(-1)
			for width := range limit + 1 {
				if saving := c.sums[class][width][l] - unit*c.count[class]*int32(width); saving > most {
					most, slen[class] = saving, width
				}
			}
			total += most
		}
		if total > best {
			best, lane, compress = total, l, syntax.LowCompress(slen)
		}
	}
	return best, lane, compress
}
