package huffman

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// Limit returns the largest value that a table codes.
func Limit(table uint8) int32 {
	if table < 16 {
		return int32(max(codebooks[table].size-1, 0))
	}
	return 15 + 1<<linbits[table] - 1
}

// segments is what regions are made of: the long bands, or two fixed runs.
type segments struct {
	// sums holds the running tally at each edge, and rules the rule of each segment.
	sums  [syntax.LongBands + 1]tally
	rules [syntax.LongBands]int
	n     int
}

func (s *segments) measure(g *syntax.Granule, q *Values, layouts *syntax.Layouts) {
	big := 2 * g.BigValues
	for start := 0; start < big; s.n++ {
		end := layouts.Long.Bands[s.n].End
		if g.Block != syntax.Normal {
			end = layouts.SwitchedRegion(g.Block) + s.n*syntax.Lines
		}
		end = min(end, big)
		s.rules[s.n] = ruleOf(addPairs(&s.sums[s.n+1], &s.sums[s.n], q[start:end]))
		start = end
	}
}

// addPairs adds the cost of values to a tally, and returns the greatest.
func addPairs(to, from *tally, values []int32) (peak int32) {
	t := *from
	for i := 1; i < len(values); i += 2 {
		x, y := values[i-1], values[i]
		peak = max(peak, x, y)
		p := &tallies[uint8(min(x, 15)<<4|min(y, 15))]
		t = tally{t.a + p.a, t.b + p.b, t.c + p.c, t.d + p.d}
	}
	*to = t
	return peak
}

// split returns the edges at which regions 0 and 1 best end, given three segments or more.
func (s *segments) split(disputed int) (end0, end1 int) {
	const most0, most1 = 16, 8 // the segments that region0_count and region1_count can give
	var first [most0]int32
	var second [most1]int32
	var last [32]int32 // by its number of segments
	firsts := first[:min(most0, s.n-1)]
	s.grow(firsts, 0, 1)
	s.grow(last[1:s.n-1], s.n, -1)
	if disputed > 0 && disputed <= s.n {
		last[s.n-disputed] = unfit
	}
	best := int32(math.MaxInt32) // the bits, above the two counts
	for i, cost := range firsts {
		left := s.n - 1 - i
		seconds := second[:min(most1, left)]
		s.grow(seconds, i+1, 1)
		for j, more := range seconds {
			best = min(best, (cost+more+last[(left-1-j)&31])<<7|int32(i<<3|j))
		}
	}
	end0 = int(best>>3&15) + 1
	return end0, end0 + int(best&7) + 1
}

// Choose sets g's regions and tables to those that take the fewest bits for the
// first n lines, given g.BigValues, and returns that number.
func Choose(g *syntax.Granule, q *Values, n int, layouts *syntax.Layouts) int {
	var s segments
	s.measure(g, q, layouts)
	edges := [4]int{0, min(1, s.n), s.n, s.n}
	g.Region0, g.Region1 = 0, 0
	if s.n > 2 {
		edges[1], edges[2] = s.split(layouts.Disputed)
		g.Region0, g.Region1 = edges[1]-1, edges[2]-edges[1]-1
	}
	best, big := 0, 2*g.BigValues
	for region := range g.Table {
		from, to, index := edges[region], edges[region+1], 0
		for _, r := range s.rules[from:to] {
			index = max(index, r)
		}
		table, cost := cheapest(&s.sums[from], &s.sums[to], index)
		g.Table[region] = table
		best += cost
	}

	var a, b int
	for i := big; i < n; i += 4 {
		v := Quad(q, i)
		a, b = a+int(QuadBits[0][v]), b+int(QuadBits[1][v])
	}
	g.Count1Table = 0
	if b < a {
		g.Count1Table = 1
	}
	return best + min(a, b)
}

// Partition sets g.BigValues to the fewest pairs that will do, and returns the
// line at which the quadruples end. Lines from n on must be zero. The
// quadruples reach line least, which is even, even if they are zeros.
func Partition(g *syntax.Granule, q *Values, least, n int) int {
	n += n & 1
	n = max(n, least)
	for n > least && q[n-1]|q[n-2] == 0 {
		n -= 2
	}
	big := n
	for big > 0 && q[big-1]|q[big-2] <= 1 {
		big -= 2
	}
	if (n-big)&2 != 0 {
		if n < syntax.Lines {
			n += 2
		} else {
			big += 2
		}
	}
	g.BigValues = big / 2
	return n
}
