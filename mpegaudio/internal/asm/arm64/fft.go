package main

import . "github.com/j52/j52/mpegaudio/internal/asm/neon"

const (
	points = 512
	// imaginary is the distance in octets from a real part to its imaginary part.
	imaginary = 4 * points
	// eight is the length in octets of the eight values that a step works on.
	eight = 2 * Size
)

// complexes is eight complex numbers, and a cursor points to some.
type (
	complexes struct{ re, im V }
	cursor    struct{ re, im Mem }
)

func cursorAt(m Mem) cursor {
	return cursor{Centred(m, imaginary), Centred(m.Offset(imaginary), imaginary)}
}

func (c cursor) get(at int) complexes {
	return complexes{Load(c.re.Offset(at), 2), Load(c.im.Offset(at), 2)}
}

func (c cursor) put(at int, z complexes) {
	Store(z.re, c.re.Offset(at))
	Store(z.im, c.im.Offset(at))
}

func (c cursor) advance(octets int) { Advance(octets, c.re, c.im) }

func (a complexes) butterfly(b complexes) (sum, difference complexes) {
	sum.re, difference.re = FADD(a.re, b.re), FSUB(a.re, b.re)
	sum.im, difference.im = FADD(a.im, b.im), FSUB(a.im, b.im)
	return sum, difference
}

func (a complexes) times(b complexes) complexes {
	p := complexes{FMUL(a.re, b.re), FMUL(a.re, b.im)}
	FMLS(p.re, a.im, b.im)
	FMLA(p.im, a.im, b.re)
	return p
}

func transform() {
	Kernel("transformSIMD", "func(dst *[512]float32, a, b *float32, x, window *[2048]float32, factors, turn *float32)", "is transformGo.", func() {
		a, b, factors := Pointer("a"), Pointer("b"), Pointer("factors")
		wrap(cursorAt(a), Pointer("x"), Pointer("window"))
		for stride := 1; stride < points/2; stride *= 4 {
			radix4(cursorAt(b), cursorAt(a), factors, stride)
			a, b = b, a
		}
		z := cursorAt(a)
		Repeat(points/16, func() {
			sum, difference := z.get(0).butterfly(z.get(imaginary / 2))
			z.put(0, sum)
			z.put(imaginary/2, difference)
			z.advance(eight)
		})
		untangle(Pointer("dst"), a, cursorAt(Pointer("turn")))
	})
}

// wrap windows x, adds its halves, and takes each two samples as a complex number.
func wrap(z cursor, x, window Mem) {
	lateX, lateWindow := Copy(x.Offset(2*imaginary)), Copy(window.Offset(2*imaginary))
	Repeat(points/8, func() {
		v := FMUL(Take(x, 4, 4*Size), Take(window, 4, 4*Size))
		FMLA(v, Take(lateX, 4, 4*Size), Take(lateWindow, 4, 4*Size))
		a, b := Deal(v)
		z.put(0, complexes{UZP1(a, b), UZP2(a, b)})
		z.advance(eight)
	})
}

// radix4 leaves factors at those of the next pass.
func radix4(dst, src cursor, factors Mem, stride int) {
	const quarter = imaginary / 4
	run := max(stride, 8) // butterflies before the outputs jump
	Repeat(points/4/run, func() {
		Repeat(run/8, func() {
			s, d := src.get(0).butterfly(src.get(2 * quarter))
			t, e := src.get(quarter).butterfly(src.get(3 * quarter))
			var y [4]complexes
			y[0], y[2] = s.butterfly(t)
			y[1] = complexes{FADD(d.re, e.im), FSUB(d.im, e.re)}
			y[3] = complexes{FSUB(d.re, e.im), FADD(d.im, e.re)}
			for r := 1; r < 4; r++ {
				y[r] = y[r].times(complexes{Take(factors, 2, eight), Take(factors, 2, eight)})
			}
			interleave(dst.re, [4]V{y[0].re, y[1].re, y[2].re, y[3].re}, stride)
			interleave(dst.im, [4]V{y[0].im, y[1].im, y[2].im, y[3].im}, stride)
			src.advance(eight)
			dst.advance(eight)
		})
		dst.advance(3 * 4 * run)
	})
}

// interleave stores stride lanes of each row in turn.
func interleave(dst Mem, y [4]V, stride int) {
	if stride >= 8 {
		for r, v := range y {
			Store(v, dst.Offset(4*r*stride))
		}
		return
	}
	for half := range 2 {
		v := V{y[0][half], y[1][half], y[2][half], y[3][half]}
		if stride == 1 {
			// Zipping twice transposes four by four.
			for range 2 {
				v = Weave(ZIP1(v[:2], v[2:]), ZIP2(v[:2], v[2:]))
			}
		}
		Store(v, dst.Offset(half*4*Size))
	}
}

func untangle(dst, a Mem, turn cursor) {
	z, mirror, reverse, quarter := cursorAt(a), cursorAt(a.Offset(4*(points-7))), Reverser(), Splat(0.25)
	Repeat(points/8, func() {
		k, l := z.get(0), mirror.get(0)
		l = complexes{reverse(l.re), reverse(l.im)}
		odd := complexes{FADD(k.im, l.im), FSUB(l.re, k.re)}.times(turn.get(0))
		re, im := FADD(FADD(k.re, l.re), odd.re), FADD(FSUB(k.im, l.im), odd.im)
		Put(FMUL(AddProduct(FMUL(re, re), im, im), quarter), dst, eight)
		z.advance(eight)
		turn.advance(eight)
		mirror.advance(-eight)
	})
}
