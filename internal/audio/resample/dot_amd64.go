//go:build !purego

package resample

import "golang.org/x/sys/cpu"

var useAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func dot(h, x []float32) float32 {
	if useAVX2 {
		return dotAVX2(&h[0], &x[0], len(h))
	}
	return dotPlain(h, x)
}

func dot2(h, x, y []float32) (float32, float32) {
	if useAVX2 {
		return dot2AVX2(&h[0], &x[0], &y[0], len(h))
	}
	return dot2Plain(h, x, y)
}

//go:noescape
func dotAVX2(h, x *float32, n int) float32

//go:noescape
func dot2AVX2(h, x, y *float32, n int) (a, b float32)
