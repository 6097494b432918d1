//go:build !(amd64 || arm64) || purego

package kernel

// These let the callers compile, and are never reached.
var (
	MulAdd      func(dst, add, src *[576]float32, matrix *float32)
	Forward     func(lines, older, newer *[576]float32, window *[36]float32)
	Inverse     func(out, overlap, lines *[576]float32, window *[36]float32)
	ToBlock     func(block, lines *[576]float32)
	FromBlock   func(lines, block *[576]float32)
	Scale       func(dst, src *float32, n int, step float32)
	Butterflies func(block *[576]float32, rotation *float32)
	Invert      func(block *[576]float32)
	MidSide     func(a, b *[576]float32)
	Energy      func(dst *[32]float32, block *[576]float32, gain float32)
	Power       func(a, b *[576]float32)
	Grow        func(costs *int32, sums *uint16, indices *int, rules *uint16, n, way int)
	Score       func(row, verdict *int32, noise, bits *[8]float32, perNoise, silent float32)
	GatherNear  func(sums, scores *int32, stride int)
	Appraise    func(noise, bits *[8]float32, outcome *float32, energy, boost, holeWeight, octaveBits, zeros float32)
	Mean        func(dst, a, b *[576]float32)
	Expand      func(terms *float32, lines, weight *[576]float32)
	Summarise   func(summary, terms *float32, n int)
	Try         func(outcome, terms *float32, n int, ladder, tariff *float32, price float32)
	Gather      func(sums, scores *int32, stride int)
	Round       func(rounding *int32, terms *float32, n int, ladder, tariff *float32, perNoise float32)
	Demand      func(lines, weight *[576]float32, perNoise float32) float32
)
