package layer2

import (
	mathbits "math/bits"

	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/scale"
)

// maxGroupBits is the width of the longest grouped code word.
const maxGroupBits = 10

// A tripleTable gives the three levels of each code word of a grouped class. The
// words that no encoder sends are silent.
type tripleTable [1 << maxGroupBits][3]float32

var triples = func() (t [5]*tripleTable) {
	for c := range t {
		if !class(c).grouped() {
			continue
		}
		n := quantisers[c].steps
		t[c] = new(tripleTable)
		for code := range n * n * n {
			t[c][code] = [3]float32{float32(code%n - n/2), float32(code/n%n - n/2), float32(code/n/n - n/2)}
		}
	}
	return t
}()

// A column is one sub-band of one channel of a frame that is being read. Every
// granule takes stride bits, so its code words are evenly spaced.
type column struct {
	to          *[slots]polyphase.Slot
	sb          int
	pos, stride uint
	steps       [parts]float32
}

// readSamples requantises a sub-band at a time (2.4.3.3.4).
func (s *side) readSamples(r *bits.Reader, stride uint, out [2][]polyphase.Slot) {
	col := column{pos: uint(r.Pos()), stride: stride}
	for sb := range s.table {
		for ch := range s.channels {
			c := s.class[ch][sb]
			if c == 0 {
				continue
			}
			width := uint(quantisers[c].bits)
			if ch == 1 && sb >= s.bound {
				col.pos -= width
			}
			col.to, col.sb = (*[slots]polyphase.Slot)(out[ch]), sb
			half := float32(quantisers[c].steps) / 2
			for part, f := range &s.scaleFactor[ch][sb] {
				col.steps[part] = scale.Factor[f&63] / half
			}
			if c.grouped() {
				col.readGrouped(r, width, triples[c])
			} else {
				col.readSeparate(r, width/3)
			}
			col.pos += width
		}
	}
}

// The readers are unrolled by a part, so that each store has a constant offset.
// They take fields by multiplying, which costs less than two variable shifts.

func (c *column) readGrouped(r *bits.Reader, width uint, levels *tripleTable) {
	sb, pos, stride, size := c.sb&(bands-1), c.pos, c.stride, uint64(1)<<(width&63)
	for part, step := range &c.steps {
		to := (*[partSlots]polyphase.Slot)(c.to[part*partSlots:])
		granule := func(t int) {
			code, _ := mathbits.Mul64(r.WindowAt(pos), size)
			l := &levels[code%uint64(len(levels))]
			to[t][sb], to[t+1][sb], to[t+2][sb] = l[0]*step, l[1]*step, l[2]*step
			pos += stride
		}
		granule(0)
		granule(3)
		granule(6)
		granule(9)
	}
}

func (c *column) readSeparate(r *bits.Reader, width uint) {
	sb, pos, stride, size := c.sb&(bands-1), c.pos, c.stride, uint64(1)<<(width&63)
	middle := size/2 - 1
	for part, step := range &c.steps {
		to := (*[partSlots]polyphase.Slot)(c.to[part*partSlots:])
		granule := func(t int) {
			first, rest := mathbits.Mul64(r.WindowAt(pos), size)
			to[t][sb] = float32(int32(first-middle)) * step
			second, rest := mathbits.Mul64(rest, size)
			to[t+1][sb] = float32(int32(second-middle)) * step
			third, _ := mathbits.Mul64(rest, size)
			to[t+2][sb] = float32(int32(third-middle)) * step
			pos += stride
		}
		granule(0)
		granule(3)
		granule(6)
		granule(9)
	}
}
