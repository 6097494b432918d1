// Package fastmath has the single-precision functions of the encoder's inner
// loops. Arguments must be finite, and those of a logarithm positive.
package fastmath

import "math"

// Abs returns the magnitude of x.
func Abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

// Sqrt returns the square root of x.
func Sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// Min returns the lesser of two numbers that are not negative, without the
// built-in's care for NaN.
func Min(x, y float32) float32 {
	return math.Float32frombits(min(math.Float32bits(x), math.Float32bits(y)))
}

// Max returns the greater of two numbers that are not negative.
func Max(x, y float32) float32 {
	return math.Float32frombits(max(math.Float32bits(x), math.Float32bits(y)))
}

const one = 127 << 23 // the bits of 1.0

// RoughLog2 is exact at powers of two and straight between them, so within 0.09.
func RoughLog2(x float32) float32 { return float32(int32(math.Float32bits(x))-one) * (1.0 / (1 << 23)) }

// Log2 returns the binary logarithm of x, within 0.01.
func Log2(x float32) float32 {
	f := float32(math.Float32bits(x)&(1<<23-1)) * (1.0 / (1 << 23))
	return RoughLog2(x) + 0.346*f*(1-f)
}

// Exp2 returns 2 to the power x, within 0.6%, for x from -126 to 127.
func Exp2(x float32) float32 {
	bits := int32(x*(1<<23)) + one
	f := float32(bits&(1<<23-1)) * (1.0 / (1 << 23))
	return math.Float32frombits(uint32(bits - int32(0.34*(1<<23)*f*(1-f))))
}
