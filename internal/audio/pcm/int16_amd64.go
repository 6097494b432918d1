//go:build !purego

package pcm

// These convert eight samples at a time with SSE2, which every amd64 has, and
// return how many they did.

//go:noescape
func packVector(dst []byte, src []float32) int

//go:noescape
func unpackVector(dst []float32, src []byte) int
