package huffman

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// ladder lists the codebooks by the largest value that they hold.
var ladder = [...]uint8{1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 15, 16, 24}

const (
	firstEscape = 13 // the place in ladder of the first codebook with linbits
	escapes     = 15 // the lane of a tally that counts values with linbits
)

// A tally holds, in lanes of 16 bits, the cost of some pairs in each codebook
// of ladder. A whole granule cannot overflow a lane.
type tally struct{ a, b, c, d uint64 }

var (
	tallies = func() (t [256]tally) {
		for pair := range t {
			var lanes [4]uint64
			for i, n := range ladder {
				lanes[i/4] |= uint64(pairBits[n][pair]) << (i % 4 * 16)
			}
			lanes[escapes/4] |= uint64(pair>>4/15+pair&15/15) << (escapes % 4 * 16)
			t[pair] = tally{lanes[0], lanes[1], lanes[2], lanes[3]}
		}
		return t
	}()

	// firstFit is the first place in ladder that holds a value.
	firstFit = [16]uint8{0, 0, 1, 3, 5, 5, 8, 8, 11, 11, 11, 11, 11, 11, 11, 11}
)

// Limit returns the largest value that a table codes.
func Limit(table uint8) int32 {
	if table < 16 {
		return int32(max(codebooks[table].size-1, 0))
	}
	return 15 + 1<<linbits[table] - 1
}

// A choice is a cost in bits above a 5-bit table number, so that the least is the best.
type choice int32

func (c choice) bits() int    { return int(c >> 5) }
func (c choice) table() uint8 { return uint8(c & 31) }

// cheapest returns the best table for the pairs between two running tallies.
func cheapest(from, to *[16]uint16, peak int32) choice {
	if peak == 0 {
		return 0
	}
	best := choice(math.MaxInt32)
	if peak <= 15 {
		for i := firstFit[peak]; i < firstEscape; i++ {
			best = min(best, choice(to[i]-from[i])<<5|choice(ladder[i]))
		}
	}
	for i := firstEscape; i < len(ladder); i++ {
		table := ladder[i]
		for peak >= 15+1<<(linbits[table]&15) {
			table++
		}
		cost := choice(to[i]-from[i]) + choice(to[escapes]-from[escapes])*choice(linbits[table])
		best = min(best, cost<<5|choice(table))
	}
	return best
}

// Choose sets g's regions and tables to those that take the fewest bits for the
// first n lines, given g.BigValues, and returns that number.
func Choose(g *syntax.Granule, q *Values, n int, layouts *syntax.Layouts) int {
	// Regions are made of segments: the long bands, or two fixed runs.
	var sums [syntax.LongBands + 1][16]uint16
	var peaks [syntax.LongBands]int32
	var t tally
	segments, big := 0, 2*g.BigValues
	for i := 0; i < big; segments++ {
		end := layouts.Long.Bands[segments].End
		if g.Block != syntax.Normal {
			end = layouts.SwitchedRegion(g.Block) + segments*syntax.Lines
		}
		var peak int32
		for end = min(end, big); i < end; i += 2 {
			x, y := q[i], q[i+1]
			peak = max(peak, x, y)
			p := &tallies[uint8(min(x, 15)<<4|min(y, 15))]
			t = tally{t.a + p.a, t.b + p.b, t.c + p.c, t.d + p.d}
		}
		peaks[segments] = peak
		for j, lanes := range [...]uint64{t.a, t.b, t.c, t.d} {
			s := sums[segments+1][4*j : 4*j+4]
			s[0], s[1], s[2], s[3] = uint16(lanes), uint16(lanes>>16), uint16(lanes>>32), uint16(lanes>>48)
		}
	}

	// rest[s] is the best table for all the segments from s on.
	var rest [syntax.LongBands + 1]choice
	for s, peak := segments-1, int32(0); s >= 1; s-- {
		peak = max(peak, peaks[s])
		rest[s] = cheapest(&sums[s], &sums[segments], peak)
	}
	first := cheapest(&sums[0], &sums[1], peaks[0])
	g.Table, g.Region0, g.Region1 = [3]uint8{first.table(), rest[1].table()}, 0, 0
	best := first.bits() + rest[1].bits()
	if g.Block == syntax.Normal && segments > 2 {
		best = math.MaxInt
		var peak0 int32
		for end0 := 1; end0 <= min(16, segments-1); end0++ {
			peak0 = max(peak0, peaks[end0-1])
			c0 := cheapest(&sums[0], &sums[end0], peak0)
			var peak1 int32
			for end1 := end0 + 1; end1 <= min(end0+8, segments); end1++ {
				peak1 = max(peak1, peaks[end1-1])
				c1 := cheapest(&sums[end0], &sums[end1], peak1)
				if total := c0.bits() + c1.bits() + rest[end1].bits(); total < best && end1 != layouts.Disputed {
					best = total
					g.Table = [3]uint8{c0.table(), c1.table(), rest[end1].table()}
					g.Region0, g.Region1 = end0-1, end1-end0-1
				}
			}
		}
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
