package polyphase

import "math"

// Condition fills to, whose length is a positive multiple of 32, from one of one
// or two interleaved channels. It holds samples within ±most, and silences NaN and
// those no larger than least, which would bring slow subnormal numbers into the filters.
func Condition(to, pcm []float32, stride int, least, most float32) {
	condition(to, pcm[:(len(to)-1)*stride+1], stride, least, most)
}

func conditionGo(to, pcm []float32, stride int, least, most float32) {
	const sign, infinity = 1 << 31, 0x7F800000
	low, high := math.Float32bits(least), math.Float32bits(most)
	for i := range to {
		v := math.Float32bits(pcm[i*stride])
		size := v &^ sign
		if size <= low || size > infinity {
			v, size = 0, 0
		}
		to[i] = math.Float32frombits(v&sign | min(size, high))
	}
}
