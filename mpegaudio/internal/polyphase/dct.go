package polyphase

import "math"

// The transforms follow Lee's recursion: two halvings in a loop, and then four
// transforms of eight points held in registers.

// secant[n/2+k] is 1 / (2 cos((2k+1)π/2n)), the factor of a halving of n points.
var secant = func() (s Slot) {
	for n := 2; n <= Bands; n *= 2 {
		for k := range n / 2 {
			s[n/2+k] = float32(0.5 / math.Cos(float64(2*k+1)*math.Pi/float64(2*n)))
		}
	}
	return s
}()

// dct2 computes out[n] = Σ in[k] cos((2k+1)nπ/64).
func dct2(out, in *Slot) {
	var q [4][8]float32
	for k := range 8 {
		a, b := in[k]+in[31-k], in[15-k]+in[16+k]
		c, d := (in[k]-in[31-k])*secant[16+k], (in[15-k]-in[16+k])*secant[31-k]
		q[0][k], q[1][k] = a+b, (a-b)*secant[8+k]
		q[2][k], q[3][k] = c+d, (c-d)*secant[8+k]
	}
	for i := range q {
		dct2of8(&q[i])
	}
	for n := range 7 {
		odd := q[3][n] + q[3][n+1]
		out[4*n], out[4*n+1] = q[0][n], q[2][n]+odd
		out[4*n+2], out[4*n+3] = q[1][n]+q[1][n+1], q[2][n+1]+odd
	}
	out[28], out[29], out[30], out[31] = q[0][7], q[2][7]+q[3][7], q[1][7], q[3][7]
}

func dct2of8(x *[8]float32) {
	e0, e1, e2, e3 := dct2of4(x[0]+x[7], x[1]+x[6], x[2]+x[5], x[3]+x[4])
	o0, o1, o2, o3 := dct2of4((x[0]-x[7])*secant[4], (x[1]-x[6])*secant[5], (x[2]-x[5])*secant[6], (x[3]-x[4])*secant[7])
	x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7] = e0, o0+o1, e1, o1+o2, e2, o2+o3, e3, o3
}

func dct2of4(x0, x1, x2, x3 float32) (_, _, _, _ float32) {
	a, b, c, d := x0+x3, x1+x2, (x0-x3)*secant[2], (x1-x2)*secant[3]
	last := (c - d) * (math.Sqrt2 / 2)
	return a + b, c + d + last, (a - b) * (math.Sqrt2 / 2), last
}

// dct3 computes out[k] = Σ in[n] cos((2k+1)nπ/64): the graph of dct2, backwards.
func dct3(out, in *Slot) {
	var q [4][8]float32
	q[0][0], q[1][0], q[2][0], q[3][0] = in[0], in[2], in[1], in[1]+in[3]
	for n := 1; n < 8; n++ {
		q[0][n], q[1][n] = in[4*n], in[4*n+2]+in[4*n-2]
		q[2][n] = in[4*n+1] + in[4*n-1]
		q[3][n] = q[2][n] + in[4*n+3] + in[4*n-3]
	}
	for i := range q {
		dct3of8(&q[i])
	}
	for k := range 8 {
		e, o := q[1][k]*secant[8+k], q[3][k]*secant[8+k]
		a, b := q[0][k]+e, q[0][k]-e
		c, d := (q[2][k]+o)*secant[16+k], (q[2][k]-o)*secant[31-k]
		out[k], out[31-k], out[15-k], out[16+k] = a+c, a-c, b+d, b-d
	}
}

func dct3of8(x *[8]float32) {
	e0, e1, e2, e3 := dct3of4(x[0], x[2], x[4], x[6])
	o0, o1, o2, o3 := dct3of4(x[1], x[1]+x[3], x[3]+x[5], x[5]+x[7])
	o0, o1, o2, o3 = o0*secant[4], o1*secant[5], o2*secant[6], o3*secant[7]
	x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7] = e0+o0, e1+o1, e2+o2, e3+o3, e3-o3, e2-o2, e1-o1, e0-o0
}

func dct3of4(x0, x1, x2, x3 float32) (_, _, _, _ float32) {
	x2, x3 = x2*(math.Sqrt2/2), (x1+x3)*(math.Sqrt2/2)
	c, d := (x1+x3)*secant[2], (x1-x3)*secant[3]
	return x0 + x2 + c, x0 - x2 + d, x0 - x2 - d, x0 + x2 - c
}
