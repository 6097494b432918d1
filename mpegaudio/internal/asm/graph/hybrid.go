package graph

import "math"

// Rows is the length of Layer III's long transform, and half of it is half.
const (
	Rows = 18
	half = Rows / 2
)

func rotation(n int) (sin, cos float64) { return math.Sincos(float64(2*n+1) * math.Pi / (4 * Rows)) }

// HybridFactors returns the sizes of the constants that DCT4 uses.
func HybridFactors() (factors []float64) {
	for n := range half {
		sin, cos := rotation(n)
		factors = append(factors, sin, cos)
	}
	for k := 1; k < half; k++ {
		factors = append(factors, math.Cos(float64(k)*math.Pi/Rows))
	}
	return factors
}

// A Scratch holds Rows vectors, for want of registers.
type Scratch[V any] struct {
	Load  func(row int) V
	Store func(row int, v V)
}

// DCT4 is the DCT-IV across 18 vectors, as nine rotations and two DCT-IIs of nine
// points. It loads all its rows before it stores any.
func DCT4[V any](m Machine[V], s Scratch[V], load func(row int) V, store func(row int, v V)) {
	var x [half]V
	for n := range x {
		sin, cos := rotation(n)
		sign := float64(1 - n%2*2)
		pair := []V{load(n), load(Rows - 1 - n)}
		x[n] = combine(m, pair, []float64{cos, sin})
		s.Store(half+n, combine(m, pair, []float64{-sign * sin, sign * cos}))
	}
	dct2of9(m, x, func(k int, a V) {
		if k == 0 {
			store(0, a)
		} else {
			s.Store(k, a)
		}
	})
	for n := range x {
		x[n] = s.Load(half + n)
	}
	dct2of9(m, x, func(j int, b V) {
		if j == 0 {
			store(Rows-1, m.Sub(m.Zero(), b))
			return
		}
		k := half - j
		sum, difference := butterfly(m, s.Load(k), b)
		store(2*k, sum)
		store(2*k-1, difference)
	})
}

func dct2of9[V any](m Machine[V], x [half]V, use func(k int, v V)) {
	var terms [2][]V // of the even outputs, and of the odd
	for n := range half / 2 {
		sum, difference := butterfly(m, x[n], x[half-1-n])
		terms[0], terms[1] = append(terms[0], sum), append(terms[1], difference)
	}
	terms[0] = append(terms[0], x[half/2])
	for k := range half {
		factors := make([]float64, len(terms[k%2]))
		for n := range factors {
			factors[n] = math.Cos(float64((2*n+1)*k) * math.Pi / Rows)
		}
		use(k, combine(m, terms[k%2], factors))
	}
}

// combine returns the sum of each term times its factor. It multiplies only by
// what is not 0, 1 or -1; if there is no such factor, the first must be 1.
func combine[V any](m Machine[V], terms []V, factors []float64) (sum V) {
	is := func(k, value float64) bool { return math.Abs(k-value) < 1e-12 }
	started := false
	for i, k := range factors {
		switch {
		case is(k, math.Round(k)):
		case started:
			m.AddScaled(sum, terms[i], k)
		default:
			sum, started = m.Scale(terms[i], k), true
		}
	}
	for i, k := range factors {
		switch {
		case !started:
			sum, started = terms[i], true
		case is(k, 1):
			sum = m.Add(sum, terms[i])
		case is(k, -1):
			sum = m.Sub(sum, terms[i])
		}
	}
	return sum
}
