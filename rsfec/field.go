package rsfec

// fieldPolynomial is x^8+x^4+x^3+x^2+1 (J.52 A.4).
const fieldPolynomial = 0x11D

// exp holds the powers of α twice over, so that a sum of two logarithms needs
// no reduction.
var exp, log = func() (exp [510]byte, log [256]int) {
	x := 1
	for i := range 255 {
		exp[i], exp[i+255], log[x] = byte(x), byte(x), i
		if x <<= 1; x > 0xFF {
			x ^= fieldPolynomial
		}
	}
	return exp, log
}()

func mul(a, b byte) byte {
	if a == 0 || b == 0 {
		return 0
	}
	return exp[log[a]+log[b]]
}

// div needs b to be other than zero.
func div(a, b byte) byte {
	if a == 0 {
		return 0
	}
	return exp[log[a]+255-log[b]]
}

// A poly has its constant term first. No polynomial in the decoder has a degree
// above the number of parity octets.
type poly [wordParity + 1]byte

func (p *poly) at(x byte) byte {
	var y byte
	for i := len(p) - 1; i >= 0; i-- {
		y = mul(y, x) ^ p[i]
	}
	return y
}

// plusShifted returns p + c·x·q.
func (p poly) plusShifted(c byte, q poly) poly {
	for i := 1; i < len(p); i++ {
		p[i] ^= mul(c, q[i-1])
	}
	return p
}
