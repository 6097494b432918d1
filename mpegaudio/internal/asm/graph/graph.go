// Package graph holds the fast transforms as flow graphs, which the generator of
// each architecture turns into its own instructions.
package graph

// A Quad is a constant of four lanes.
type Quad [4]float64

// A Machine emits operations on its vectors, V. A vector is one or more quads,
// and no operation moves a lane from one quad to another. Results are new vectors.
type Machine[V any] interface {
	Zero() V
	Add(a, b V) V
	Sub(a, b V) V
	Scale(a V, k float64) V
	ScaleLanes(a V, k Quad) V
	// AddScaled adds k times a to sum, in place.
	AddScaled(sum, a V, k float64)
	// Zip returns a0 b0 a1 b1, and a2 b2 a3 b3.
	Zip(a, b V) (low, high V)
	// Shift returns the lanes of a from the given one on, and then those of b.
	Shift(a, b V, lane int) V
	Reverse(a V) V
}

// Transpose exchanges the rows and columns of four quads.
func Transpose[V any](m Machine[V], x [4]V) [4]V {
	for range 2 {
		a, b := m.Zip(x[0], x[2])
		c, d := m.Zip(x[1], x[3])
		x = [4]V{a, b, c, d}
	}
	return x
}

func butterfly[V any](m Machine[V], a, b V) (sum, difference V) { return m.Add(a, b), m.Sub(a, b) }
