//go:build (amd64 || arm64) && !purego

package polyphase

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/simd"
)

// cos is the factor that joins sub-band k and value n, in both transforms.
func cos(k, n int) float32 { return float32(math.Cos(float64((2*k+1)*n) * math.Pi / 64)) }

func gather(x []Slot, pcm []float32, stride int) {
	if !simd.Enabled || stride != 2 {
		gatherGo(x, pcm, stride)
		return
	}
	_ = pcm[2*Bands*len(x)-2]
	gatherSIMD(&x[0][0], &pcm[0], len(x))
}

func analyse(out, x []Slot) {
	if !simd.Enabled {
		analyseGo(out, x)
		return
	}
	analyseSIMD(&out[0][0], &x[0][0], &analysisWindow[0][0], &analysisCosines[0][0], len(out))
}

func synthesise(pcm []float32, stride int, v [][2]Slot, in []Slot) {
	if !simd.Enabled || stride > 2 {
		synthesiseGo(pcm, stride, v, in)
		return
	}
	_ = pcm[(Bands*len(in)-1)*stride]
	matrixSIMD(&v[history][0][0], &in[0][0], &synthesisCosines[0][0], len(in))
	if stride == 1 {
		windowSIMD(&pcm[0], &v[0][0][0], &synthesisWindow[0][0], len(in))
		return
	}
	var x [batch]Slot
	windowSIMD(&x[0][0], &v[0][0][0], &synthesisWindow[0][0], len(in))
	scatterSIMD(&pcm[0], &x[0][0], len(in))
}
