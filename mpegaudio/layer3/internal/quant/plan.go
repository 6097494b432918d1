package quant

import (
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	// depth bounds how many levels a scale factor and pretab can lower a band.
	depth = 2 * (15 + 3)
	// maxScore bounds what coding a band may save, so that sums cannot overflow.
	maxScore = 1 << 16
	// weighty is the saving, in bits, that earns a band a say in the global gain.
	weighty = 3.0 //T
	// headroom is how many levels above the coarsest band the global gain may lie.
	headroom = 2.0 //T
)

// A scoreRow holds, from scoreAt on, the cost that each lane of a band saves
// over leaving it silent. The zeros on either side stand for the levels not
// tried, at which the band stays silent.
type scoreRow [scoreAt + lanes + scoreAt]int32

const scoreAt = depth + lanes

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
			g.Side.SubblockGain[w] = uint8(min((top-tops[w])/4, 7))
		}
	}
	g.search(max(0, min(top+int(headroom), maxLevel)+1-lanes))

	slen := &syntax.Slen[g.Side.ScalefacCompress]
	var estimate float32
	g.scalefacBits = 0
	for i := range g.layout.Bands {
		b, class := &g.bands[i], g.layout.Bands[i].Class
		g.scalefacBits += int(slen[class])
		g.scalefacs[i], b.coded = 0, false
		if b.first < 0 {
			continue
		}
		var best int32
		lane := g.Side.Gain(&g.layout.Bands[i], 0)/2 - b.first
		for sf := 0; sf < 1<<slen[class] && lane >= 0; sf++ {
			if lane < lanes {
				best = max(best, g.scores[i][scoreAt+lane]<<7|int32(lane<<4|sf))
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
		silent := (1 + holeWeight) * b.energy * perNoise
		if limit := b.noise[0]*perNoise + maxScore; silent > limit {
			silent = limit
		}
		var best int32
		for l := range lanes {
			var score int32
			if saving := silent - b.noise[l]*perNoise - b.bits[l]; saving > 0 {
				score = int32(saving*unit) & (2*maxScore*unit - 1)
			}
			g.scores[i][scoreAt+l] = score
			best = max(best, score<<3|int32(l))
		}
		if w := g.layout.Bands[i].Window; best>>3 > int32(weighty*unit) {
			tops[w] = max(tops[w], b.first+int(best&7))
		}
	}
	return tops
}

// search sets the fields of g.Side that save the most, with a global gain from level low on.
func (g *Granule) search(low int) {
	best, trial := int32(-1), g.Side
	trial.GlobalGain = 2 * low
	for trial.ScalefacScale = 0; trial.ScalefacScale < 2; trial.ScalefacScale++ {
		for trial.Preflag = 0; trial.Preflag < 2; trial.Preflag++ {
			if trial.Preflag == 1 && trial.Block == syntax.Short {
				break
			}
			var sums [syntax.Unscaled + 1]totals
			var count [syntax.Unscaled + 1]int32
			for i := range g.layout.Bands {
				b := &g.layout.Bands[i]
				count[b.Class]++
				at := scoreAt + trial.Gain(b, 0)/2 - g.bands[i].first
				if g.bands[i].first >= 0 && at > scoreAt-lanes && at < scoreAt+lanes+30 {
					gather(&sums[b.Class], &g.scores[i], at, 1<<trial.ScalefacScale)
				}
			}
			for compress, slen := range syntax.Slen {
				low, high := &sums[0][slen[0]], &sums[1][slen[1]]
				cost := unit * (count[0]*int32(slen[0]) + count[1]*int32(slen[1]))
				for l := range lanes {
					if saving := low[l] + high[l] + sums[syntax.Unscaled][0][l] - cost; saving > best {
						best, g.Side = saving, trial
						g.Side.GlobalGain += 2 * l
						g.Side.ScalefacCompress = uint8(compress)
					}
				}
			}
		}
	}
}
