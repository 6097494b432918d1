//go:build !(amd64 || arm64) || purego

package pcm

func packVector([]byte, []float32) int   { return 0 }
func unpackVector([]float32, []byte) int { return 0 }
