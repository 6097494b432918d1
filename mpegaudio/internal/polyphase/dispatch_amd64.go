//go:build !purego

package polyphase

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/simd"
)

// The cosines of both transforms, in the lanes where the kernels need them.
var analysisCosines, synthesisCosines = func() (a, s [Bands / 2]Slot) {
	cos := func(k, n int) float32 { return float32(math.Cos(float64((2*k+1)*n) * math.Pi / 64)) }
	// Shuffles work within each half of a register, which leaves pairs in this order.
	shuffled := func(i int) int { return i&^6 | i&2<<1 | i&4>>1 }
	for row := range a {
		for lane := range Bands {
			a[row][lane] = cos(shuffled(lane/2), 2*row+lane%2)
			if row == 0 && lane%2 == 0 {
				a[row][lane] /= 2
			}
			s[row][lane] = cos(shuffled(row), 16+lane)
			if lane >= 16 {
				s[row][lane] = -cos(shuffled(row), lane-16)
			}
		}
	}
	return a, s
}()

func gather(x []Slot, pcm []float32, stride int) {
	if !simd.AVX2 || stride != 2 {
		gatherGo(x, pcm, stride)
		return
	}
	_ = pcm[2*Bands*len(x)-2]
	gatherAVX2(&x[0][0], &pcm[0], len(x))
}

func analyse(out, x []Slot) {
	if !simd.AVX2 {
		analyseGo(out, x)
		return
	}
	analyseAVX2(&out[0][0], &x[0][0], &analysisWindow[0][0], &analysisCosines[0][0], len(out))
}

func synthesise(pcm []float32, stride int, v [][2]Slot, in []Slot) {
	if !simd.AVX2 || stride > 2 {
		synthesiseGo(pcm, stride, v, in)
		return
	}
	_ = pcm[(Bands*len(in)-1)*stride]
	matrixAVX2(&v[history][0][0], &in[0][0], &synthesisCosines[0][0], len(in))
	if stride == 1 {
		windowAVX2(&pcm[0], &v[0][0][0], &synthesisWindow[0][0], len(in))
		return
	}
	var x [batch]Slot
	windowAVX2(&x[0][0], &v[0][0][0], &synthesisWindow[0][0], len(in))
	scatterAVX2(&pcm[0], &x[0][0], len(in))
}
