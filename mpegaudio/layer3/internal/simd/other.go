//go:build !amd64 || purego

package simd

// AVX2 says that the kernels can run.
const AVX2 = false

// These let the callers compile, and are never reached.
var (
	MulAdd      func(dst, add, src *[576]float32, matrix *float32)
	Butterflies func(block *[576]float32, rotation *float32)
	Invert      func(block *[576]float32)
	MidSide     func(a, b *[576]float32)
	Energy      func(dst *[32]float32, block *[576]float32, gain float32)
)
