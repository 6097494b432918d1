package h221

import "math/bits"

// basGenerator is x^8+x^7+x^6+x^4+x^2+x+1 (3.1).
const basGenerator = 0x1D7

// The line order of Table 2: the index of the b or p bit in SC bits 9 to 16.
var (
	evenOrder = [8]uint{0, 3, 2, 1, 5, 4, 6, 7}
	oddOrder  = [8]uint{2, 1, 0, 4, 3, 5, 6, 7}
)

// basWords holds each octet's BAS word in line order, the even frame's half
// first. basFaults holds the error pattern, of at most two bits, that gives
// each syndrome, or 0 if there is none.
var basWords, basFaults = basTables()

func basTables() (words, faults [256]uint16) {
	for b := range words {
		r := uint(b) << 8
		for i := 7; i >= 0; i-- {
			if r>>(8+i)&1 != 0 {
				r ^= basGenerator << i
			}
		}
		words[b] = uint16(reorder(byte(b), &evenOrder))<<8 | uint16(reorder(byte(r), &oddOrder))
	}
	for i := range 16 {
		for j := range i + 1 {
			e := uint16(1)<<i | 1<<j
			faults[byte(e^words[reorder(byte(e>>8), &evenOrder)])] = e
		}
	}
	return words, faults
}

// reorder permutes bits, counted from the most significant. Both orders of
// Table 2 are their own inverses.
func reorder(b byte, order *[8]uint) (out byte) {
	for _, from := range order {
		out = out<<1 | b>>(7-from)&1
	}
	return out
}

// decodeBAS corrects up to two errors in a word, and says how many.
func decodeBAS(w uint16) (octet byte, corrected int, ok bool) {
	octet = reorder(byte(w>>8), &evenOrder)
	syndrome := byte(w ^ basWords[octet])
	if syndrome == 0 {
		return octet, 0, true
	}
	e := basFaults[syndrome]
	return octet ^ reorder(byte(e>>8), &evenOrder), bits.OnesCount16(e), e != 0
}
