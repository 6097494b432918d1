package pcm

// Remix fills dst with the same frames as src in the other number of channels:
// mono in both of two, or the mean of two in one.
func Remix(dst, src []float32) {
	if len(dst) > len(src) {
		for i, x := range src {
			dst[2*i], dst[2*i+1] = x, x
		}
		return
	}
	for i := range dst {
		dst[i] = (src[2*i] + src[2*i+1]) / 2
	}
}
