package hybrid

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// A column is one sub-band of a Block.
type column [Rows]float32

var windows = func() (w [4][2 * Rows]float32) {
	for t := range w {
		for i := range w[t] {
			w[t][i] = float32(longWindow(syntax.BlockType(t), i))
		}
	}
	return w
}()

// inversePlain transforms the sub-bands from first up to end.
func inversePlain(out, overlap, lines *Block, t syntax.BlockType, first, end int) {
	w := &windows[t]
	for sb := max(first, 0); sb < min(end, polyphase.Bands); sb++ {
		var x column
		var set uint32
		for k := range x {
			x[k] = lines[k][sb]
			set |= math.Float32bits(x[k])
		}
		switch {
		case set<<1 == 0:
			for i := range Rows {
				out[i][sb], overlap[i][sb] = overlap[i][sb], 0
			}
		case t == syntax.Short:
			y := inverseShort(&x)
			for i := range Rows {
				out[i][sb], overlap[i][sb] = overlap[i][sb]+y[i], y[Rows+i]
			}
		default:
			dct4(&x)
			for i := range Rows / 2 {
				a, b := x[9+i], -x[8-i]
				out[i][sb] = overlap[i][sb] + a*w[i]
				out[17-i][sb] = overlap[17-i][sb] - a*w[17-i]
				overlap[i][sb], overlap[17-i][sb] = b*w[18+i], b*w[35-i]
			}
		}
	}
}

func forwardPlain(lines, older, newer *Block, t syntax.BlockType) {
	w := &windows[t]
	for sb := range polyphase.Bands {
		var x column
		if t == syntax.Short {
			var y [2 * Rows]float32
			for i := range Rows {
				y[i], y[Rows+i] = older[i][sb], newer[i][sb]
			}
			x = forwardShort(&y)
		} else {
			for i := range Rows / 2 {
				x[9+i] = older[i][sb]*w[i] - older[17-i][sb]*w[17-i]
				x[8-i] = -newer[i][sb]*w[18+i] - newer[17-i][sb]*w[35-i]
			}
			dct4(&x)
		}
		scale := 1 / Gain(t)
		for k, v := range &x {
			lines[k][sb] = v * scale
		}
	}
}

var shortBasis = func() (b [12][6]float32) {
	for i := range b {
		for k := range b[i] {
			b[i][k] = float32(basis(syntax.Short, 6+i, 3*k))
		}
	}
	return b
}()

func inverseShort(x *column) (y [2 * Rows]float32) {
	for w := range 3 {
		for i := range shortBasis {
			b := &shortBasis[i]
			y[6+6*w+i] += b[0]*x[w] + b[1]*x[3+w] + b[2]*x[6+w] + b[3]*x[9+w] + b[4]*x[12+w] + b[5]*x[15+w]
		}
	}
	return y
}

func forwardShort(y *[2 * Rows]float32) (x column) {
	for k := range 6 {
		for i := range shortBasis {
			b := shortBasis[i][k]
			x[3*k] += b * y[6+i]
			x[3*k+1] += b * y[12+i]
			x[3*k+2] += b * y[18+i]
		}
	}
	return x
}

// A point is a complex number. Go would multiply complex64 in double precision.
type point struct{ re, im float32 }

func (a point) mul(b point) point { return point{a.re*b.re - a.im*b.im, a.re*b.im + a.im*b.re} }

func turn(angle float64) point { return point{float32(math.Cos(angle)), float32(-math.Sin(angle))} }

var before, between, after = func() (before, between, after [9]point) {
	for n := range 9 {
		before[n] = turn(math.Pi / Rows * (float64(n) + 0.25))
		between[n] = turn(2 * math.Pi / 9 * float64(n))
		after[n] = turn(math.Pi / Rows * float64(n))
	}
	return before, between, after
}()

// dct4 is the 18-point DCT-IV, by way of a 9-point Fourier transform.
func dct4(x *column) {
	const sin60 = 0.8660254037844386
	var t [9]point
	for n := range t {
		t[n] = point{x[2*n], x[17-2*n]}.mul(before[n])
	}
	for pass := range 2 {
		var u [9]point
		for n := range 3 {
			a, b, c := t[n], t[n+3], t[n+6]
			sum := point{b.re + c.re, b.im + c.im}
			mid := point{a.re - sum.re/2, a.im - sum.im/2}
			side := point{sin60 * (b.im - c.im), sin60 * (c.re - b.re)}
			first := point{a.re + sum.re, a.im + sum.im}
			second := point{mid.re + side.re, mid.im + side.im}
			third := point{mid.re - side.re, mid.im - side.im}
			if pass == 0 {
				u[3*n], u[3*n+1], u[3*n+2] = first, second.mul(between[n]), third.mul(between[2*n])
			} else {
				u[n], u[n+3], u[n+6] = first, second, third
			}
		}
		t = u
	}
	for k := range t {
		y := t[k].mul(after[k])
		x[2*k], x[17-2*k] = y.re, -y.im
	}
}

// butterfliesPlain treats the boundaries between the lowest n sub-bands.
func butterfliesPlain(b *Block, r *rotation, n int) {
	for i, c := range r {
		below, above := b[Rows-1-i][:n-1], b[i][1:n]
		for sb, x := range below {
			y := above[sb]
			below[sb], above[sb] = x*c[0]-y*c[1], y*c[0]+x*c[1]
		}
	}
}

func invertPlain(b *Block) {
	for i := 1; i < Rows; i += 2 {
		for sb := 1; sb < polyphase.Bands; sb += 2 {
			b[i][sb] = -b[i][sb]
		}
	}
}

func midSidePlain(a, b *[syntax.Lines]float32) {
	for i, x := range a {
		a[i], b[i] = (x+b[i])*(math.Sqrt2/2), (x-b[i])*(math.Sqrt2/2)
	}
}

func energyPlain(e *polyphase.Slot, b *Block, gain float32) {
	for sb := range e {
		var even, odd float32
		for k := 0; k < Rows; k += 2 {
			even += b[k][sb] * b[k][sb]
			odd += b[k+1][sb] * b[k+1][sb]
		}
		e[sb] = (even + odd) * gain
	}
}

func powerPlain(sin, cos *[syntax.Lines]float32) {
	for i, x := range cos {
		sin[i] = (x*x + sin[i]*sin[i]) / 2
	}
}

func meanPlain(dst, a, b *[syntax.Lines]float32) {
	for i := range dst {
		dst[i] = (a[i] + b[i]) / 2
	}
}
