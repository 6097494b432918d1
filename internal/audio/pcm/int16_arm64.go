//go:build !purego

package pcm

// These convert sixteen samples at a time, and return how many they did.

func packVector(dst []byte, src []float32) int {
	n := len(src) &^ 15
	if n > 0 {
		packNEON(&dst[0], &src[0], n)
	}
	return n
}

func unpackVector(dst []float32, src []byte) int {
	n := len(dst) &^ 15
	if n > 0 {
		unpackNEON(&dst[0], &src[0], n)
	}
	return n
}
