//go:build !(amd64 || arm64) || purego

package resample

func dot(h, x []float32) float32                { return dotPlain(h, x) }
func dot2(h, x, y []float32) (float32, float32) { return dot2Plain(h, x, y) }
