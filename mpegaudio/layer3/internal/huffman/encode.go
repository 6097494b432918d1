package huffman

import (
	"math"
	mathbits "math/bits"

	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// Values holds the quantised magnitudes of a granule's lines.
type Values [syntax.Lines]int32

// A word holds a code above its 8-bit length.
type word uint32

var (
	// words is indexed by codebook, then by x<<4|y.
	words = func() (t [len(codebooks)][256]word) {
		for n, c := range codebooks {
			for i, length := range c.lengths {
				t[n][i/c.size<<4|i%c.size] = word(c.codes[i])<<8 | word(length)
			}
		}
		return t
	}()

	// pairBits is indexed like words, and counts the signs too.
	pairBits = func() (t [len(codebooks)][256]uint8) {
		for n := range t {
			for i, w := range words[n] {
				t[n][i] = uint8(w) + uint8(min(i>>4, 1)+min(i&15, 1))
			}
		}
		return t
	}()

	// QuadBits gives the bits in a quadruple with its signs, by count1table_select
	// and the bits v, w, x, y.
	QuadBits = func() (t [2][16]uint8) {
		for n, c := range quadCodebooks {
			for v, length := range c.lengths {
				t[n][v] = length + uint8(mathbits.OnesCount(uint(v)))
			}
		}
		return t
	}()
)

// PairBits gives, by x<<4|y, the bits that a table spends on a pair with its
// signs. Each value of 15 or more counts as 15 and takes escape bits more.
func PairBits(table uint8) (lengths *[256]uint8, escape int) {
	return &pairBits[book(table)], int(linbits[table])
}

// Write appends the first n lines, with the signs of signs, as g says.
func Write(w *bits.Writer, q *Values, signs *[syntax.Lines]float32, n int, g *syntax.Granule, regions [3]int) {
	i := 0
	for r, stop := range regions {
		if g.Table[r] == 0 {
			i = stop
		}
		t, escape := &words[book(g.Table[r])], uint(linbits[g.Table[r]])
		for ; i < stop; i += 2 {
			x, y := q[i], q[i+1]
			c := t[uint8(min(x, 15)<<4|min(y, 15))]
			code, length := uint64(c>>8), uint(c&0xFF)
			if x >= 15 {
				code, length = code<<escape|uint64(x-15), length+escape
			}
			code, length = appendSign(code, length, x, signs[i])
			if y >= 15 {
				code, length = code<<escape|uint64(y-15), length+escape
			}
			w.Write(appendSign(code, length, y, signs[i+1]))
		}
	}
	c := &quadCodebooks[g.Count1Table]
	for ; i < n; i += 4 {
		v := Quad(q, i)
		code, length := uint64(c.codes[v]), uint(c.lengths[v])
		for j := i; j < i+4; j++ {
			code, length = appendSign(code, length, q[j], signs[j])
		}
		w.Write(code, length)
	}
}

// Quad returns the four values from line i on, each 0 or 1, as the bits v, w, x, y.
func Quad(q *Values, i int) int {
	v := q[i : i+4]
	return int(v[0]<<3|v[1]<<2|v[2]<<1|v[3]) & 15
}

func appendSign(code uint64, length uint, q int32, line float32) (uint64, uint) {
	n := uint32(-q) >> 31
	return code<<n | uint64(math.Float32bits(line)>>31&n), length + uint(n)
}
