package rsfec

// What a word adds to the evidence for a layout: about the bits of chance that
// it would take to look as it does. Two errors can be found in so many random
// words that they prove nothing.
const (
	exactWord    = 32
	oneError     = 16
	strangerWord = -4
	// hopeless ends the weighing of a layout whose first words all fail.
	hopeless = 4 * strangerWord
)

// Evidence weighs whether parity was made from frame by this layout, for a
// receiver that does not know the sender's. A result of n or more comes by chance
// about once in 2^n tries. Each word that needs no repair gives 32, unless it is
// all zeros, which suit any layout.
func (l Layout) Evidence(parity, frame []byte) int {
	from, to, err := l.covered(len(parity), len(frame))
	if err != nil {
		return 0
	}
	var r [maxWords]uint32
	sum := 0
	for w := 0; w < l.Words && sum > hopeless; w++ {
		r[w] = divideWord(frame[min(from+w, to):to], l.Words)
		sum += weigh(r[w], l.parityOf(parity, w, to-from), l.wordSize(w, to-from))
	}
	if sum <= hopeless {
		return sum
	}
	// Between layouts that differ in one word, it counts that two errors explain it.
	for w, rem := range r[:l.Words] {
		got, n := l.parityOf(parity, w, to-from), l.wordSize(w, to-from)
		if weigh(rem, got, n) == strangerWord && isTwoErrors(rem^got, n) {
			sum -= strangerWord
		}
	}
	return sum
}

// FindLength returns the Length that has the most Evidence, and that evidence.
// It takes Words, Start and Order from l.
func (l Layout) FindLength(parity, frame []byte) (length, evidence int) {
	l.Length = 1
	from, _, err := l.covered(len(parity), len(frame))
	if err != nil || l.Words == 0 {
		return 0, 0
	}
	// The octet at j is word w's, which it brings to n octets.
	var r [maxWords]uint32
	w, n := 0, 1+wordParity
	for j, b := range frame[from:min(len(frame), from+l.Words*(maxWord-wordParity))] {
		r[w] = r[w]<<8 ^ feedback[0][byte(r[w]>>24)^b]
		sum := 0
		for i, rem := range r[:l.Words] {
			sum += weigh(rem, l.parityOf(parity, i, j+1), n)
		}
		if sum > evidence {
			length, evidence = j+1, sum
		}
		w++
		if w == l.Words {
			w, n = 0, n+1
		}
	}
	return length, evidence
}

// divideWord returns the parity of every stride-th octet of data.
func divideWord(data []byte, stride int) (r uint32) {
	j := 0
	for ; j+3*stride < len(data); j += 4 * stride {
		r = feedback[3][byte(r>>24)^data[j]] ^ feedback[2][byte(r>>16)^data[j+stride]] ^
			feedback[1][byte(r>>8)^data[j+2*stride]] ^ feedback[0][byte(r)^data[j+3*stride]]
	}
	for ; j < len(data); j += stride {
		r = r<<8 ^ feedback[0][byte(r>>24)^data[j]]
	}
	return r
}

// wordSize returns N for word w.
func (l Layout) wordSize(w, covered int) int { return (covered-w+l.Words-1)/l.Words + wordParity }

// parityOf returns the four parity octets of word w.
func (l Layout) parityOf(parity []byte, w, covered int) uint32 {
	p, stride := l.parityPlace(w, covered)
	return uint32(parity[p])<<24 | uint32(parity[p+stride])<<16 | uint32(parity[p+2*stride])<<8 | uint32(parity[p+3*stride])
}

// weigh returns the evidence of a word of n octets, from the parity that its data
// calls for and the parity that came.
func weigh(want, got uint32, n int) int {
	switch {
	case want == 0 || got == 0:
		// Within an error of the all-zero word, or not a word at all.
		return 0
	case want == got:
		return exactWord
	case isOneError(want^got, n):
		return oneError
	}
	return strangerWord
}

// syndromes[d][b] holds the four syndromes of b·x^d, the first in its low octet.
var syndromes = func() (t [wordParity][256]uint32) {
	for d := range t {
		for b := range t[d] {
			for i := range wordParity {
				t[d][b] |= uint32(mul(byte(b), exp[d*(firstRoot+i)%255])) << (8 * i)
			}
		}
	}
	return t
}()

func syndromesOf(remainder uint32) (s0, s1, s2, s3 byte) {
	s := syndromes[0][byte(remainder)] ^ syndromes[1][byte(remainder>>8)] ^
		syndromes[2][byte(remainder>>16)] ^ syndromes[3][byte(remainder>>24)]
	return byte(s), byte(s >> 8), byte(s >> 16), byte(s >> 24)
}

// isOneError reports whether one wrong octet in a word of n explains a remainder:
// each syndrome is then the last times α to the power of its degree.
func isOneError(remainder uint32, n int) bool {
	s0, s1, s2, s3 := syndromesOf(remainder)
	if exp[2*log[s1]] != exp[log[s0]+log[s2]] || s0 == 0 || s1 == 0 || s2 == 0 {
		return false
	}
	ratio := div(s1, s0)
	return mul(s2, ratio) == s3 && log[ratio] < n
}

// isTwoErrors reports whether two do, by Peterson's direct solution for the locator.
func isTwoErrors(remainder uint32, n int) bool {
	s0, s1, s2, s3 := syndromesOf(remainder)
	determinant := mul(s0, s2) ^ mul(s1, s1)
	if determinant == 0 {
		return false
	}
	locator := poly{1, div(mul(s0, s3)^mul(s1, s2), determinant), div(mul(s1, s3)^mul(s2, s2), determinant)}
	return locator.hasTwoRootsWithin(n)
}
