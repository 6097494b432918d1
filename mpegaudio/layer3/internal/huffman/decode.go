// Package huffman reads and writes the quantised lines of a Layer III granule
// (ISO/IEC 11172-3 2.4.2.7), and chooses the tables that code them best.
package huffman

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// MaxValue is the largest magnitude that a table can code.
const MaxValue = 15 + 1<<13 - 1

// Magnitude holds q^(4/3), the magnitude that a value stands for in steps.
var Magnitude = func() (t [MaxValue + 1]float32) {
	for q := range t {
		t[q] = float32(float64(q) * math.Cbrt(float64(q)))
	}
	return t
}()

const (
	// peekBits index the first look-up. With signs, four such codes fit a window.
	peekBits = 10
	// quadBits is the longest code for a quadruple.
	quadBits = 6
)

// An entry answers a look-up. From the top it holds the values (8 bits), the
// length of their code (4) and that length with the signs (4). If the last is
// zero, the 12 bits above it index lookup.branches.
type entry uint16

// A branch finishes a code that is longer than peekBits, or that has linbits.
type branch struct {
	bits   uint // further bits that index leaves
	leaves []leaf
}

type leaf struct{ x, y, length uint8 }

type lookup struct {
	first    [1 << peekBits]entry
	branches []branch
}

var (
	lookups     = newLookups()
	quadLookups = [2][1 << quadBits]entry{newQuadLookup(0), newQuadLookup(1)}
	// pairs and quads give the lines for an entry's values and the bits after
	// its code, so that no branch depends on a sign.
	pairs, quads = signedValues()
)

func newLookups() (all [len(codebooks)]*lookup) {
	for n, c := range codebooks {
		if c.size == 0 {
			continue
		}
		l := new(lookup)
		all[n] = l
		var depth [1 << peekBits]uint
		for i, length := range c.lengths {
			if over := uint(length) - peekBits; length > peekBits {
				depth[c.codes[i]>>over] = max(depth[c.codes[i]>>over], over)
			}
		}
		for i, length := range c.lengths {
			l.add(leaf{uint8(i / c.size), uint8(i % c.size), length}, uint(c.codes[i]), &depth, n >= 16)
		}
	}
	return all
}

func (l *lookup) add(v leaf, code uint, depth *[1 << peekBits]uint, escapes bool) {
	length := uint(v.length)
	prefix := code << peekBits >> length
	e := entry(v.x)<<12 | entry(v.y)<<8 | entry(length)<<4 | entry(v.length+min(v.x, 1)+min(v.y, 1))
	if length > peekBits || escapes && max(v.x, v.y) == 15 {
		if e = l.first[prefix]; e == 0 {
			l.branches = append(l.branches, branch{depth[prefix], make([]leaf, 1<<depth[prefix])})
			e = entry(len(l.branches)) << 4
		}
		b := l.branches[e>>4-1]
		spare := peekBits + b.bits - max(length, peekBits)
		for i := range uint(1) << spare {
			b.leaves[(code<<spare|i)%(1<<b.bits)] = v
		}
	}
	for i := range uint(1) << (peekBits - min(length, peekBits)) {
		l.first[prefix+i] = e
	}
}

func newQuadLookup(table int) (t [1 << quadBits]entry) {
	c := quadCodebooks[table]
	for v, length := range c.lengths {
		for i := range uint16(1) << (quadBits - length) {
			t[c.codes[v]<<(quadBits-length)|i] = entry(v)<<8 | entry(length)<<4 | entry(QuadBits[table][v])
		}
	}
	return t
}

func signedValues() (pairs [256 * 4][2]float32, quads [16 * 16][4]float32) {
	// Each value that is not zero takes the next bit, from the top, as its sign.
	sign := func(lines []float32, signs int, values ...int) {
		next := len(values)
		for i, v := range values {
			if v != 0 {
				next--
				lines[i] = Magnitude[v] * float32(1-2*(signs>>next&1))
			}
		}
	}
	for i := range pairs {
		sign(pairs[i][:], i, i>>6, i>>2&15)
	}
	for i := range quads {
		sign(quads[i][:], i, i>>7, i>>6&1, i>>5&1, i>>4&1)
	}
	return pairs, quads
}

// Decode reads a granule's lines, in units of their step sizes, from r's
// position up to bit end. Lines from n on are zero, and are not written.
//
// slack is 0 if the codes end at that bit, positive if bits are left over, and
// negative if the last quadruple was cut off and dropped. ok is false if the big
// values alone run past it.
func Decode(lines *[syntax.Lines]float32, r *bits.Reader, end int, g *syntax.Granule, regions [3]int) (n, slack int, ok bool) {
	pos := uint(r.Pos())
	for i, stop := range regions {
		if l := lookups[book(g.Table[i])]; l != nil {
			pos = l.decode(lines[n:stop], r, pos, uint(linbits[g.Table[i]]))
		} else {
			clear(lines[n:stop])
		}
		n = stop
	}
	if int(pos) > end {
		return 0, 0, false
	}
	t := &quadLookups[g.Count1Table&1]
	var w uint64
	for i := 0; int(pos) < end && n <= syntax.Lines-4; i++ {
		if i&3 == 0 {
			w = r.WindowAt(pos)
		}
		e := uint(t[w>>(64-quadBits)])
		if pos += e & 15; int(pos) > end {
			break
		}
		*(*[4]float32)(lines[n : n+4]) = quads[e>>4&0xF0|uint(w<<(e>>4&15)>>60)]
		w <<= e & 15
		n += 4
	}
	return n, end - int(pos), true
}

// decode fills lines with pairs read from bit pos on, and returns the next bit.
func (l *lookup) decode(lines []float32, r *bits.Reader, pos, linbits uint) uint {
	w := r.WindowAt(pos)
	for i := 0; i < len(lines)-1; i += 2 {
		if i&6 == 0 {
			w = r.WindowAt(pos)
		}
		e := uint(l.first[w>>(64-peekBits)])
		if e&15 != 0 {
			*(*[2]float32)(lines[i : i+2]) = pairs[e>>6&0x3FC|uint(w<<(e>>4&15)>>62)]
			w <<= e & 15
			pos += e & 15
			continue
		}
		w = r.WindowAt(pos)
		b := &l.branches[e>>4-1]
		v := b.leaves[w<<peekBits>>1>>((63-b.bits)&63)]
		w <<= v.length & 63
		x, xBits := extend(v.x, w, linbits)
		y, yBits := extend(v.y, w<<(xBits&63), linbits)
		lines[i], lines[i+1] = x, y
		pos += uint(v.length) + xBits + yBits
		w = r.WindowAt(pos)
	}
	return pos
}

// extend reads a value's linbits and sign from w, and returns how many bits they took.
func extend(v uint8, w uint64, linbits uint) (float32, uint) {
	n := linbits & -(uint(v+1) >> 4) & 15
	m := math.Float32bits(Magnitude[uint(v)+uint(w>>48>>(16-n))])
	return math.Float32frombits(m | uint32(w<<n>>63)<<31), n + uint(v+15)>>4
}
