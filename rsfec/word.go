package rsfec

const (
	// wordParity is N - K: every code word has four parity octets.
	wordParity = 4
	// maxWord bounds N, the length of a code word.
	maxWord = 255
	// firstRoot makes the generator's roots α^126 to α^129 (J.52 A.4).
	firstRoot = 126
)

// feedback[0][b] is b times the generator x^4 + α^201 x^3 + α^246 x^2 + α^201 x + 1,
// less its top term: one step of the division takes one look-up. feedback[i][b]
// is what that has become i steps later.
var feedback = func() (t [wordParity][256]uint32) {
	for b := range 256 {
		for _, g := range [wordParity]byte{exp[201], exp[246], exp[201], 1} {
			t[0][b] = t[0][b]<<8 | uint32(mul(byte(b), g))
		}
	}
	for i := 1; i < len(t); i++ {
		for b, r := range &t[i-1] {
			t[i][b] = r<<8 ^ t[0][r>>24]
		}
	}
	return t
}()

// errata lists what is wrong with a word. A degree counts octets back from the
// word's last.
type errata struct {
	count  int
	degree [wordParity]int
	value  [wordParity]byte
	// spare is the number of parity octets left over to confirm the finding.
	spare int
}

// locate finds the errors and the values of the erasures in a word of n octets
// from its remainder by the generator, by Berlekamp-Massey started from the
// erasure locator, then Chien's search and Forney's formula.
func locate(remainder uint32, n int, erased []int) (e errata, ok bool) {
	rem := poly{byte(remainder), byte(remainder >> 8), byte(remainder >> 16), byte(remainder >> 24)}
	var syndrome poly
	for i := range wordParity {
		syndrome[i] = rem.at(exp[firstRoot+i])
	}

	locator := poly{1}
	for _, d := range erased {
		locator = locator.plusShifted(exp[d], locator)
	}
	count, previous := len(erased), locator
	for k := len(erased); k < wordParity; k++ {
		delta := convolve(&locator, &syndrome, k)
		next := locator.plusShifted(delta, previous)
		if delta != 0 && 2*count <= k+len(erased) {
			count = k + 1 + len(erased) - count
			for i, c := range locator {
				previous[i] = div(c, delta)
			}
		} else {
			previous = poly{}.plusShifted(1, previous)
		}
		locator = next
	}
	if e.spare = wordParity - 2*count + len(erased); e.spare < 0 {
		return e, false
	}

	// A root that lies outside the shortened word betrays too many errors.
	if count == 2 && !locator.hasTwoRootsWithin(n) {
		return e, false
	}

	var evaluator poly
	for k := range wordParity {
		evaluator[k] = convolve(&locator, &syndrome, k)
	}
	derivative := poly{locator[1], 0, locator[3]}
	for d := 0; d < n && e.count < count; d++ {
		inverse := exp[255-d]
		if locator.at(inverse) != 0 {
			continue
		}
		slope := derivative.at(inverse)
		if slope == 0 {
			return e, false
		}
		e.degree[e.count] = d
		e.value[e.count] = div(div(evaluator.at(inverse), slope), exp[d*(firstRoot-1)%255])
		e.count++
	}
	return e, e.count == count
}

// quadraticRoot[c] is a y for which y² + y = c, or 0 if there is none. The other is y + 1.
var quadraticRoot = func() (t [256]byte) {
	for y := 2; y < len(t); y++ {
		t[mul(byte(y), byte(y))^byte(y)] = byte(y)
	}
	return t
}()

// hasTwoRootsWithin reports whether a locator of degree 2 points to two octets of
// a word of n. It spares Chien's search for most words that are beyond repair.
func (p *poly) hasTwoRootsWithin(n int) bool {
	if p[1] == 0 {
		return false
	}
	y := quadraticRoot[div(p[2], mul(p[1], p[1]))]
	return y != 0 && log[mul(p[1], y)] < n && log[mul(p[1], y^1)] < n
}

// convolve returns the coefficient of x^k in a·b.
func convolve(a, b *poly, k int) (c byte) {
	for i := 0; i <= k; i++ {
		c ^= mul(a[i], b[k-i])
	}
	return c
}
