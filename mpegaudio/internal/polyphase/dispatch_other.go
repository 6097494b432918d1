//go:build !(amd64 || arm64) || purego

package polyphase

func analyse(out, x []Slot)                         { analyseGo(out, x) }
func synthesise(out []Slot, v [][2]Slot, in []Slot) { synthesiseGo(out, v, in) }
func interleave(pcm []float32, left, right []Slot)  { interleaveGo(pcm, left, right) }

func condition(to, pcm []float32, stride int, least, most float32) {
	conditionGo(to, pcm, stride, least, most)
}
