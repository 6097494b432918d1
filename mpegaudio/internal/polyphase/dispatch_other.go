//go:build !(amd64 || arm64) || purego

package polyphase

func gather(x []Slot, pcm []float32, stride int) { gatherGo(x, pcm, stride) }

func analyse(out, x []Slot) { analyseGo(out, x) }

func synthesise(pcm []float32, stride int, v [][2]Slot, in []Slot) { synthesiseGo(pcm, stride, v, in) }
