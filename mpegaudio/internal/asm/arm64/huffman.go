package main

import . "github.com/j52/j52/mpegaudio/internal/asm/neon"

func grow() {
	Kernel("Grow", "func(costs *int32, sums *uint16, indices *int, rules *uint16, n, way int)", "is huffman's growPlain.", func() {
		const ruleShift = 7
		costs, sums, indices, rules, way := Pointer("costs"), Pointer("sums"), Pointer("indices"), Pointer("rules"), Int("way")
		edge, index, toSum, toIndex := Load(sums, 2), Constant(0), way.Times(2*Size), way.Times(8)
		CountDown(Int("n"), 1, func() {
			AdvanceBy(toSum, sums)
			index.RaiseTo(indices)
			AdvanceBy(toIndex, indices)
			cost, r := UABD16(Load(sums, 2), edge), Load(rules.Index(index, ruleShift).Offset(Size), 3)
			// Only the upper half has codebooks with linbits.
			MLA16(cost[1:], r[:1], Last16(cost[1:]))
			StoreFirst(UMINV16(Fold(UMIN16, ORR(cost, r[1:]))), costs)
			Advance(4, costs)
		})
	})
}
