package main

import . "github.com/j52/j52/mpegaudio/internal/asm/neon"

func pack() {
	Kernel("packNEON", "func(dst *byte, src *float32, n int)", "is PackInt16 for a positive multiple of 16 samples.", func() {
		dst, src, scale := Pointer("dst"), Pointer("src"), Splat(1<<15)
		CountDown(Int("n"), 16, func() {
			Put(SQXTN(FCVTNS(FMUL(Take(src, 4, 4*Size), scale))), dst, 2*Size)
		})
	})
}

func unpack() {
	Kernel("unpackNEON", "func(dst *float32, src *byte, n int)", "is UnpackInt16 for a positive multiple of 16 samples.", func() {
		dst, src, scale := Pointer("dst"), Pointer("src"), Splat(1.0/(1<<15))
		CountDown(Int("n"), 16, func() {
			x := Take(src, 2, 2*Size)
			Put(FMUL(SCVTF(Weave(SXTL(x), SXTL2(x))), scale), dst, 4*Size)
		})
	})
}

func dots() {
	Kernel("dotNEON", "func(h, x *float32, n int) float32", "is dotPlain.", func() { dot("x") })
	Kernel("dot2NEON", "func(h, x, y *float32, n int) (a, b float32)", "is dot2Plain.", func() { dot("x", "y") })
}

func dot(names ...string) {
	h := Pointer("h")
	var channels []Mem
	var sums []V
	for _, name := range names {
		channels, sums = append(channels, Pointer(name)), append(sums, Zero(4))
	}
	CountDown(Int("n"), 16, func() {
		taps := Take(h, 4, 4*Size)
		for i, x := range channels {
			FMLA(sums[i], taps, Take(x, 4, 4*Size))
		}
	})
	for i, sum := range sums {
		Return(i, Sum(sum))
	}
}
