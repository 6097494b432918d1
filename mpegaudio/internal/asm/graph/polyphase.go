package graph

import (
	"math"
	"slices"
)

// These are package polyphase's dct2 and dct3. The first two halvings have four
// points in a quad, and then each lane is one of the four transforms of eight points.

// secant is the factor of point k in a halving of n.
func secant(n, k int) float64 { return 0.5 / math.Cos(float64(2*k+1)*math.Pi/float64(2*n)) }

// secants returns the factors of points 4h to 4h+3 in the first halving, of their
// mirror images, and of those points in the second halving.
func secants(h int) (near, far, second Quad) {
	for i := range near {
		k := 4*h + i
		near[i], far[i], second[i] = secant(32, k), secant(32, 15-k), secant(16, k)
	}
	return near, far, second
}

var halveFirst, negateFirst = Quad{0.5, 1, 1, 1}, Quad{-1, 1, 1, 1}

// PolyphaseFactors returns the constants that Matrix and Analyse use.
func PolyphaseFactors() (scalars []float64, quads []Quad) {
	for n := 2; n <= 8; n *= 2 {
		for k := range n / 2 {
			scalars = append(scalars, secant(n, k))
		}
	}
	for h := range 2 {
		near, far, second := secants(h)
		quads = append(quads, near, far, second)
	}
	return scalars, append(quads, halveFirst, negateFirst)
}

// Matrix makes the vector V of a slot, without its signs. load and store take the
// index of a quad's first value.
func Matrix[V any](m Machine[V], load func(at int) V, store func(at int, v V)) {
	var x [8]V
	for h := range 2 {
		near, far, second := secants(h)
		a, c := butterfly(m, load(4*h), m.Reverse(load(28-4*h)))
		b, d := butterfly(m, m.Reverse(load(12-4*h)), load(16+4*h))
		q0, q1 := butterfly(m, a, b)
		q2, q3 := butterfly(m, m.ScaleLanes(c, near), m.ScaleLanes(d, far))
		*(*[4]V)(x[4*h:]) = Transpose(m, [4]V{q0, m.ScaleLanes(q1, second), q2, m.ScaleLanes(q3, second)})
	}
	y := dct2(m, x[:])
	zero := m.Zero()
	q := [3][4]V{Transpose(m, [4]V(y)), Transpose(m, [4]V(y[4:])), {zero, zero, zero, zero}}
	for h := range 2 {
		next := func(i int) V { return m.Shift(q[h][i], q[h+1][i], 1) }
		odd := m.Add(q[h][3], next(3))
		q[h] = [4]V{q[h][0], m.Add(q[h][2], odd), m.Add(q[h][1], next(1)), m.Add(next(2), odd)}
	}
	// V is c[16:32], 0, c[31] down to c[1], and c[0:16].
	low, high := Transpose(m, q[0]), Transpose(m, q[1])
	c := slices.Concat(low[:], high[:], []V{zero})
	for n := range 8 {
		store((4*n+48)%64, c[n])
		store(44-4*n, m.Reverse(m.Shift(c[n], c[n+1], 1)))
	}
}

// Analyse folds the 64 windowed sums of a slot, the young and then the old, and
// makes its sub-band samples.
func Analyse[V any](m Machine[V], load func(at int) V, store func(at int, v V)) {
	var in [8]V
	for i := range 4 {
		in[i] = m.Add(m.Reverse(load(12-4*i)), load(15+4*i))
		early := load(31 + 4*i)
		if i == 0 {
			in[i], early = m.ScaleLanes(in[i], halveFirst), m.ScaleLanes(early, negateFirst)
		}
		in[4+i] = m.Sub(m.Reverse(load(60-4*i)), early)
	}
	zero := m.Zero()
	p := [3][4]V{{zero, zero, zero, zero}, Transpose(m, [4]V(in[:])), Transpose(m, [4]V(in[4:]))}
	var x [8]V
	for h := range 2 {
		now := p[h+1]
		previous := func(i int) V { return m.Shift(p[h][i], now[i], 3) }
		q2 := m.Add(now[1], previous(3))
		*(*[4]V)(x[4*h:]) = Transpose(m, [4]V{now[0], m.Add(now[2], previous(2)), q2, m.Add(m.Add(q2, now[3]), previous(1))})
	}
	y := dct3(m, x[:])
	for h := range 2 {
		near, far, second := secants(h)
		q := Transpose(m, [4]V(y[4*h:]))
		a, b := butterfly(m, q[0], m.ScaleLanes(q[1], second))
		c, d := butterfly(m, q[2], m.ScaleLanes(q[3], second))
		first, last := butterfly(m, a, m.ScaleLanes(c, near))
		store(4*h, first)
		store(28-4*h, m.Reverse(last))
		below, above := butterfly(m, b, m.ScaleLanes(d, far))
		store(12-4*h, m.Reverse(below))
		store(16+4*h, above)
	}
}

// dct2 is Lee's recursion, across a number of vectors that is a power of two.
func dct2[V any](m Machine[V], x []V) (y []V) {
	n := len(x)
	if n == 1 {
		return x
	}
	even, odd := make([]V, n/2), make([]V, n/2)
	for k := range even {
		even[k], odd[k] = butterfly(m, x[k], x[n-1-k])
		odd[k] = m.Scale(odd[k], secant(n, k))
	}
	even, odd = dct2(m, even), dct2(m, odd)
	for k := range even {
		if k+1 < len(odd) {
			odd[k] = m.Add(odd[k], odd[k+1])
		}
		y = append(y, even[k], odd[k])
	}
	return y
}

// dct3 is the graph of dct2, backwards.
func dct3[V any](m Machine[V], x []V) []V {
	n := len(x)
	if n == 1 {
		return x
	}
	even, odd := []V{x[0]}, []V{x[1]}
	for k := 2; k < n; k += 2 {
		even, odd = append(even, x[k]), append(odd, m.Add(x[k+1], x[k-1]))
	}
	even, odd = dct3(m, even), dct3(m, odd)
	y := make([]V, n)
	for k := range even {
		y[k], y[n-1-k] = butterfly(m, even[k], m.Scale(odd[k], secant(n, k)))
	}
	return y
}
