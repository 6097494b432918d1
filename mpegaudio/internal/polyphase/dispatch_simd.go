//go:build (amd64 || arm64) && !purego

package polyphase

import "github.com/j52/j52/mpegaudio/internal/simd"

// group is the number of slots that the kernels take at a time. Every layer's
// frames are whole groups, and the twins do what else is left over.
const group = 6

func analyse(out, x []Slot) {
	done := 0
	if simd.Enabled && len(out) >= group {
		done = len(out) / group * group
		analyseSIMD(&out[0][0], &x[0][0], &analysisWindow[0][0], done/group)
	}
	analyseGo(out[done:], x[done:])
}

func synthesise(out []Slot, v [][2]Slot, in []Slot) {
	done := 0
	if simd.Enabled && len(in) >= group {
		done = len(in) / group * group
		synthesiseSIMD(&out[0][0], &v[0][0][0], &in[0][0], &synthesisWindow[0][0], done/group)
	}
	synthesiseGo(out[done:], v[done:], in[done:])
}

func interleave(pcm []float32, left, right []Slot) {
	if simd.Enabled && len(left) > 0 {
		interleaveSIMD(&pcm[0], &left[0][0], &right[0][0], len(left))
	} else {
		interleaveGo(pcm, left, right)
	}
}

func condition(to, pcm []float32, stride int, least, most float32) {
	switch {
	case !simd.Enabled:
		conditionGo(to, pcm, stride, least, most)
	case stride == 1:
		conditionMonoSIMD(&to[0], &pcm[0], len(to)/Bands, least, most)
	default:
		conditionStereoSIMD(&to[0], &pcm[0], len(to)/Bands, least, most)
	}
}
