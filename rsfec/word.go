package rsfec

const (
	// wordParity is N - K: every code word has four parity octets.
	wordParity = 4
	// maxWord bounds N, the length of a code word.
	maxWord = 255
	// firstRoot makes the generator's roots α^126 to α^129 (J.52 A.4).
	firstRoot = 126
)

// feedback[b] is b times the generator x^4 + α^201 x^3 + α^246 x^2 + α^201 x + 1,
// less its top term: one step of the division takes one look-up.
var feedback = func() (t [256]uint32) {
	for b := range t {
		for _, g := range [wordParity]byte{exp[201], exp[246], exp[201], 1} {
			t[b] = t[b]<<8 | uint32(mul(byte(b), g))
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
	// A root that lies outside the shortened word betrays too many errors.
	return e, e.count == count
}

// convolve returns the coefficient of x^k in a·b.
func convolve(a, b *poly, k int) (c byte) {
	for i := 0; i <= k; i++ {
		c ^= mul(a[i], b[k-i])
	}
	return c
}
