package quant

import (
	"math"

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
		lane := g.Side.Gain(&g.layout.Bands[i], 0)/2 - b.first
		for sf := 0; sf < 1<<widths[i] && lane >= 0; sf++ {
			if lane < lanes {
				best = max(best, int64(g.scores[i][scoreAt+lane])<<7|int64(lane<<4|sf))
			}
			lane -= 1 << g.Side.ScalefacScale
		}
		if best>>7 > 0 {
			g.scalefacs[i], b.coded = uint8(best&15), true
			estimate += b.bits[best>>4&7]
		}
	}
	return estimate + float32(g.scalefacBits)
}

// score fills g.scores, and returns the coarsest level that a band of each window wants.
func (g *Granule) score(price float32) (tops [syntax.LongWindow + 1]int) {
	perNoise := 1 / price
	for i := range g.layout.Bands {
		b := &g.bands[i]
		if b.first < 0 {
			continue
		}
		var cost [lanes]float32
		best := uint32(math.MaxUint32) // the least cost, with its lane in the lowest bits
		for l := range cost {
			cost[l] = b.noise[l]*perNoise + b.bits[l]
			best = min(best, math.Float32bits(cost[l])&^(lanes-1)|uint32(l))
		}
		silent, least := (1+holeWeight)*b.energy*perNoise, cost[best%lanes]
		saving := min(squeeze(silent-least, vital, 2), maxScore)
		for l, c := range cost {
			g.scores[i][scoreAt+l] = 0
			if c < silent {
				g.scores[i][scoreAt+l] = max(int32((saving-squeeze(c-least, dear, 1))*unit), 1)
			}
		}
		if w := g.layout.Bands[i].Window; saving > weighty {
			tops[w] = max(tops[w], b.first+int(best%lanes))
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
		for trial.Preflag = 0; trial.Preflag < 2; trial.Preflag++ {
			if trial.Preflag == 1 && (trial.Block == syntax.Short || g.layout.Low) {
				break
			}
			var c classes
			for i := range g.layout.Bands {
				b := &g.layout.Bands[i]
				c.count[b.Class]++
				at := scoreAt + trial.Gain(b, 0)/2 - g.bands[i].first
				if g.bands[i].first >= 0 && at > scoreAt-lanes && at < scoreAt+lanes+30 {
					gather(&c.sums[b.Class], &g.scores[i], at, 1<<trial.ScalefacScale)
				}
			}
			if saving, lane, compress := c.compress(g.layout); saving > best {
				best, g.Side = saving, trial
				g.Side.GlobalGain += 2 * lane
				g.Side.ScalefacCompress = compress
			}
		}
	}
}

// compress returns the greatest saving, with its lane of global gain and its scalefac_compress.
func (c *classes) compress(layout *syntax.Layout) (best int32, lane int, compress uint16) {
	if layout.Low {
		return c.lowCompress()
	}
	best = -1
	for code := range syntax.Slen {
		slen := &syntax.Slen[code]
		low, high := &c.sums[0][slen[0]], &c.sums[1][slen[1]]
		cost := unit * (c.count[0]*int32(slen[0]) + c.count[1]*int32(slen[1]))
		for l := range lanes {
			if saving := low[l] + high[l] + c.sums[syntax.Unscaled][0][l] - cost; saving > best {
				best, lane, compress = saving, l, uint16(code)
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
