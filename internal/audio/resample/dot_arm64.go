//go:build !purego

package resample

func dot(h, x []float32) float32                { return dotNEON(&h[0], &x[0], len(h)) }
func dot2(h, x, y []float32) (float32, float32) { return dot2NEON(&h[0], &x[0], &y[0], len(h)) }
