package quant

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/huffman"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	// maxGain bounds rounding.gain, so that sums over a granule cannot overflow.
	maxGain = 1 << 18
	// barred is the cost of a value that a table cannot code.
	barred = 1 << 22
	// roundingPrice scales the price when lines are rounded. At the full price,
	// rounding down would drain quiet bands of their energy.
	roundingPrice = 0.4
)

// rounding holds the two values that each line lies between.
type rounding struct {
	floor [padded]int32
	gain  [padded]int32 // the cost that rounding up saves in noise
	guess [padded]int32 // the better of the two by the tariff
}

// Code quantises the granule as planned, and returns its length in bits. If that
// is 0, nothing is left of it, and the caller must call Silence.
func (g *Granule) Code(price float32) int {
	r, n := &g.rounding, 0
	for i := range g.layout.Bands {
		b := &g.bands[i]
		if !b.coded {
			continue
		}
		r.silence(n, b.start)
		round(r, &g.terms, b.start, b.end, g.Side.Gain(&g.layout.Bands[i], g.scalefacs[i])/2, b.boost*unit/(price*roundingPrice))
		n = b.end
	}
	r.silence(n, min(n+6, syntax.Lines))
	clear(g.values[copy(g.values[:], r.guess[:n]):])

	g.end = huffman.Partition(&g.Side, &g.values, 0, n)
	huffman.Choose(&g.Side, &g.values, g.end, g.layouts)
	from := 0
	for i, to := range g.layouts.Regions(&g.Side) {
		g.roundPairs(from, to, g.Side.Table[i])
		from = to
	}
	g.roundQuads(from)
	g.end = huffman.Partition(&g.Side, &g.values, g.reach(), g.end)
	if g.end == 0 {
		return 0
	}
	g.Side.Length = g.scalefacBits + huffman.Choose(&g.Side, &g.values, g.end, g.layouts)
	return g.Side.Length
}

// reach returns how far the codes must run, zeros or not. Some decoders (go-mp3)
// put short blocks in order of frequency, and then undo mid/side only for as
// many lines as had codes.
func (g *Granule) reach() (n int) {
	if !g.midSide || g.Side.Block != syntax.Short {
		return 0
	}
	bands := g.layout.Bands
	for i := len(bands) - 1; i >= 0 && bands[i-i%3+2].End > n; i-- {
		last := min(bands[i].End, g.end) - 1
		for last >= bands[i].Start && g.values[last] == 0 {
			last--
		}
		if last >= bands[i].Start {
			n = max(n, bands[i-i%3].Start+3*(last-bands[i].Start)+i%3+1)
		}
	}
	return n + n&1
}

func (r *rounding) silence(from, to int) {
	for i := from; i < to; i++ {
		r.floor[i], r.gain[i], r.guess[i] = 0, -maxGain, 0
	}
}

// pairCosts gives the cost of a pair by table, then by x<<5|y. A value of 16
// stands for all above 15.
var pairCosts = func() (t [32][17 << 5]int32) {
	for table := range t {
		lengths, escape := huffman.PairBits(uint8(table))
		for x := range 17 {
			for y := range 17 {
				cost := int32(barred)
				if int32(max(x, y)) <= huffman.Limit(uint8(table)) {
					cost = unit * int32(int(lengths[min(x, 15)<<4|min(y, 15)])+escape*(x/15+y/15))
				}
				t[table][x<<5|y] = cost
			}
		}
	}
	return t
}()

// roundPairs rounds each pair in the way that costs least with its table.
func (g *Granule) roundPairs(from, to int, table uint8) {
	if table == 0 {
		return
	}
	costs, r := &pairCosts[table], &g.rounding
	for i := from; i < to; i += 2 {
		x, y, gainX, gainY := r.floor[i], r.floor[i+1], r.gain[i], r.gain[i+1]
		c := costs[min(x, 15)<<5|min(y, 15):][:34]
		best := min(c[0]<<2, (c[1]-gainY)<<2|1, (c[32]-gainX)<<2|2, (c[33]-gainX-gainY)<<2|3)
		g.values[i], g.values[i+1] = x+best>>1&1, y+best&1
	}
}

// roundQuads does likewise for the quadruples, and drops those at the top that
// are not worth the run of zeros before them.
func (g *Granule) roundQuads(from int) {
	lengths, r := &huffman.QuadBits[g.Side.Count1Table], &g.rounding
	var total, least int32
	end := from
	for i := from; i < g.end; i += 4 {
		// A line that is 1 already stays so. Of the others, only those nearer 1 than 0 may rise.
		var gains [4]int32
		var fixed, free int
		for j := range gains {
			gains[j] = r.gain[i+j]
			one := int(r.floor[i+j])
			fixed = fixed<<1 | one
			free = free<<1 | int(uint32(-gains[j])>>31)&^one
		}
		best := int32(math.MaxInt32)
		for up := free; ; up = (up - 1) & free {
			u := int32(up)
			gain := gains[0]&-(u>>3) + gains[1]&-(u>>2&1) + gains[2]&-(u>>1&1) + gains[3]&-(u&1)
			best = min(best, (unit*int32(lengths[(up|fixed)&15])-gain)<<4|int32(up|fixed))
			if up == 0 {
				break
			}
		}
		g.values[i], g.values[i+1], g.values[i+2], g.values[i+3] = best>>3&1, best>>2&1, best>>1&1, best&1
		total += best >> 4
		if total < least || fixed != 0 {
			least, end = total, i+4
		}
	}
	clear(g.values[end:g.end])
}
