package resample

// The inner products. All slices have the same length, a multiple of tapGroup.

func dotPlain(h, x []float32) float32 {
	var a, b, c, d float32
	x = x[:len(h)]
	for i := 3; i < len(h); i += 4 {
		a += h[i-3] * x[i-3]
		b += h[i-2] * x[i-2]
		c += h[i-1] * x[i-1]
		d += h[i] * x[i]
	}
	return a + b + (c + d)
}

func dot2Plain(h, x, y []float32) (float32, float32) {
	var a, b, c, d float32
	x, y = x[:len(h)], y[:len(h)]
	for i := 3; i < len(h); i += 4 {
		a += h[i-3]*x[i-3] + h[i-2]*x[i-2]
		c += h[i-3]*y[i-3] + h[i-2]*y[i-2]
		b += h[i-1]*x[i-1] + h[i]*x[i]
		d += h[i-1]*y[i-1] + h[i]*y[i]
	}
	return a + b, c + d
}
