package huffman

import (
	"math"
	"math/bits"
	"unsafe"

	"github.com/j52/j52/mpegaudio/internal/simd"
	"github.com/j52/j52/mpegaudio/layer3/internal/kernel"
)

// ladder lists the codebooks by the largest value that they hold.
var ladder = [...]uint8{1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 12, 13, 15, 16, 24}

const (
	firstEscape = 13 // the place in ladder of the first codebook with linbits
	escapes     = 15 // the lane of a tally that counts values with linbits
	// unfit is the cost in a codebook that cannot hold a value.
	unfit = math.MaxUint16
)

// A tally holds, in 16 lanes of 16 bits, the cost of some pairs in each codebook
// of ladder. A whole granule cannot overflow a lane, so words can be added.
type tally struct{ a, b, c, d uint64 }

func (t *tally) lanes() *[16]uint16 { return (*[16]uint16)(unsafe.Pointer(t)) }

// tallies is indexed by x<<4|y.
var tallies = func() (t [256]tally) {
	for pair := range t {
		lanes := t[pair].lanes()
		for i, n := range ladder {
			lanes[i] = uint16(pairBits[n][pair])
		}
		lanes[escapes] = uint16(pair>>4/15 + pair&15/15)
	}
	return t
}()

// A rule says how the codebooks serve a region whose values have some bound. The
// kernel takes the first two fields, and rules 128 octets apart.
type rule struct {
	linbits [16]uint16
	barred  [16]uint16 // unfit or 0
	tables  [16]uint8
	first   int // the first lane that is not barred
	_       [128 - 80 - unsafe.Sizeof(0)]byte
}

// ruleOf returns the index in rules for a region's greatest value. It never falls
// as the value rises.
func ruleOf(peak int32) int {
	if peak <= 15 {
		return int(peak)
	}
	return 15 + bits.Len32(uint32(peak-15))
}

var rules = func() (t [16 + 13]rule) {
	for n := range t {
		r, peak := &t[n], int32(n)
		if n > 15 {
			peak = 15 + 1<<(n-15) - 1
		}
		for i, table := range ladder {
			for i >= firstEscape && Limit(table) < peak {
				table++
			}
			r.tables[i], r.linbits[i] = table, uint16(linbits[table])
			if Limit(table) < peak {
				r.barred[i], r.first = unfit, i+1
			}
		}
		// Zeros take table 0 and no bits, which is what the count of escapes then says.
		if peak > 0 {
			r.barred[escapes] = unfit
		}
	}
	return t
}()

// cheapest returns the best table for the pairs between two running tallies, and its bits.
func cheapest(from, to *tally, index int) (table uint8, cost int) {
	if index == 0 {
		return 0, 0
	}
	r, a, b := &rules[index], from.lanes(), to.lanes()
	best, escaped := uint32(math.MaxUint32), b[escapes]-a[escapes]
	for i := uint(r.first); i < escapes; i++ {
		best = min(best, uint32(b[i]-a[i]+escaped*r.linbits[i])<<5|uint32(r.tables[i]))
	}
	return uint8(best & 31), int(best >> 5)
}

// grow fills costs with the least bits of regions that reach from one edge of a
// segment over one, two and more segments: upwards if way is 1, downwards if -1.
func (s *segments) grow(costs []int32, edge, way int) {
	if !simd.Enabled {
		s.growPlain(costs, edge, way)
		return
	}
	_ = s.sums[edge+way*len(costs)]
	kernel.Grow(&costs[0], &s.sums[edge].lanes()[0], &s.rules[edge+(way-1)/2], &rules[0].linbits[0], len(costs), way)
}

func (s *segments) growPlain(costs []int32, edge, way int) {
	index := 0
	for i := range costs {
		other := edge + way*(i+1)
		index = max(index, s.rules[other-(way+1)/2])
		_, cost := cheapest(&s.sums[min(edge, other)], &s.sums[max(edge, other)], index)
		costs[i] = int32(cost)
	}
}
