// Command fft generates the AVX2 kernel of the power spectrum.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

//go:generate go run . -out ../../fft/kernels_amd64.s -stubs ../../fft/kernels_amd64.go -pkg fft

const (
	lines = 512
	// part is the distance in octets from a real part to its imaginary part.
	part = 4 * lines
)

// pair is eight complex numbers.
type pair struct{ re, im V }

func get(m Mem) pair { return pair{Get(m), Get(m.Offset(part))} }

func (a pair) put(m Mem) {
	VMOVUPS(a.re, m)
	VMOVUPS(a.im, m.Offset(part))
}

func (a pair) butterfly(b pair) (sum, difference pair) {
	return pair{Add(a.re, b.re), Add(a.im, b.im)}, pair{Sub(a.re, b.re), Sub(a.im, b.im)}
}

func (a pair) times(re, im Mem) pair {
	p := pair{Mul(a.re, re), Mul(a.re, im)}
	VFNMADD231PS(im, a.im, p.re)
	VFMADD231PS(re, a.im, p.im)
	return p
}

func main() {
	ConstraintExpr("!purego")
	Kernel("transformSIMD", "func(dst *[512]float32, a, b *float32, x, window *[2048]float32, factors, turn *float32)", "is transformGo.")
	a, b, factors := Pointer("a"), Pointer("b"), Pointer("factors")
	load(Copy(a), Pointer("x"), Pointer("window"))
	for stride := 1; stride < lines/2; stride *= 4 {
		radix4(Copy(b), Copy(a), factors, stride)
		a, b = b, a
	}
	z := Copy(a)
	Repeat(U32(lines/16), func() {
		sum, difference := get(z).butterfly(get(z.Offset(part / 2)))
		sum.put(z)
		difference.put(z.Offset(part / 2))
		Advance(z, Size)
	})
	untangle(Pointer("dst"), a, Pointer("turn"))
	Finish()
	Generate()
}

func load(z, x, window Mem) {
	Repeat(U32(lines/8), func() {
		var v [2]V
		for i := range v {
			v[i] = Mul(Get(x.Offset(i*Size)), window.Offset(i*Size))
			VFMADD231PS(window.Offset(2*part+i*Size), Get(x.Offset(2*part+i*Size)), v[i])
		}
		pair{Alternate(v[0], v[1], 0x88), Alternate(v[0], v[1], 0xDD)}.put(z)
		Advance(z, Size)
		Advance(x, 2*Size)
		Advance(window, 2*Size)
	})
}

// radix4 leaves factors at those of the next pass.
func radix4(dst, src, factors Mem, stride int) {
	run := max(stride, 8) // butterflies before the outputs jump
	Repeat(U32(lines/4/run), func() {
		for at := 0; at < 4*run; at += Size {
			s, d := get(src).butterfly(get(src.Offset(part / 2)))
			t, e := get(src.Offset(part / 4)).butterfly(get(src.Offset(3 * part / 4)))
			var y [4]pair
			y[0], y[2] = s.butterfly(t)
			y[1], y[3] = pair{Add(d.re, e.im), Sub(d.im, e.re)}, pair{Sub(d.re, e.im), Add(d.im, e.re)}
			for r := range 3 {
				y[r+1] = y[r+1].times(factors.Offset(2*r*Size), factors.Offset((2*r+1)*Size))
			}
			interleave(dst.Offset(at), [4]V{y[0].re, y[1].re, y[2].re, y[3].re}, stride)
			interleave(dst.Offset(at+part), [4]V{y[0].im, y[1].im, y[2].im, y[3].im}, stride)
			Advance(src, Size)
			Advance(factors, 6*Size)
		}
		Advance(dst, 16*run)
	})
}

// interleave stores stride lanes of each vector in turn.
func interleave(dst Mem, y [4]V, stride int) {
	if stride == 1 {
		a, b := Do(VUNPCKLPS, y[1], y[0]), Do(VUNPCKLPS, y[3], y[2])
		c, d := Do(VUNPCKHPS, y[1], y[0]), Do(VUNPCKHPS, y[3], y[2])
		y = [4]V{Shuffle(a, b, 0x44), Shuffle(a, b, 0xEE), Shuffle(c, d, 0x44), Shuffle(c, d, 0xEE)}
	}
	for r, v := range y {
		if stride >= 8 {
			VMOVUPS(v, dst.Offset(4*r*stride))
			continue
		}
		VMOVUPS(v.AsX(), dst.Offset(r*Size/2))
		VEXTRACTF128(U8(1), v, dst.Offset(2*Size+r*Size/2))
	}
}

func untangle(dst, z, turn Mem) {
	mirror, reverse, quarter := Copy(z.Offset(4*(lines-7))), Get(Lanes(7, 6, 5, 4, 3, 2, 1, 0)), Splat(0.25)
	Repeat(U32(lines/8), func() {
		k, l := get(z), pair{Permute(mirror, reverse), Permute(mirror.Offset(part), reverse)}
		odd := pair{Add(k.im, l.im), Sub(l.re, k.re)}.times(turn, turn.Offset(part))
		re, im := Add(Add(k.re, l.re), odd.re), Add(Sub(k.im, l.im), odd.im)
		power := Mul(re, re)
		VFMADD231PS(im, im, power)
		VMOVUPS(Mul(power, quarter), dst)
		for _, m := range []Mem{dst, z, turn} {
			Advance(m, Size)
		}
		Advance(mirror, -Size)
	})
}
