package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	. "github.com/j52/j52/mpegaudio/internal/asm/vec"
)

// grow works on tallies as two halves, since the least lane is found by halves anyway.
func grow() {
	Kernel("Grow", "func(costs *int32, sums *uint16, indices *int, rules *uint16, n, way int)", "is huffman's growPlain.")
	const half, ruleShift = Size / 2, 7
	costs, sums, indices, rules, way := Pointer("costs"), Pointer("sums"), Pointer("indices"), Pointer("rules"), Int("way")
	do := func(op func(...Op), a, b Op) V {
		v := XMM()
		op(b, a, v)
		return v
	}
	edge, sign, lastLane := [2]V{XMM(), XMM()}, XMM(), XMM()
	VMOVDQU(sums, edge[0])
	VMOVDQU(sums.Offset(half), edge[1])
	VMOVQ(way, sign)
	VPBROADCASTW(sign, sign)
	VMOVDQU(Lanes(0x0F0E0F0E, 0x0F0E0F0E, 0x0F0E0F0E, 0x0F0E0F0E), lastLane)
	index, step := GP64(), GP64()
	XORQ(index, index)
	IMUL3Q(U8(Size), way, step)
	countDown(1, func(reg.Register) {
		ADDQ(step, sums.Base)
		CMPQ(index, indices)
		CMOVQLT(indices, index)
		LEAQ(indices.Idx(way, 8), indices.Base)
		r := Mem{Base: GP64()}
		IMUL3Q(U32(1<<ruleShift), index, r.Base)
		ADDQ(rules.Base, r.Base)
		var cost [2]V
		for h := range cost {
			v := XMM()
			VMOVDQU(sums.Offset(h*half), v)
			cost[h] = do(VPSUBW, v, edge[h])
			VPSIGNW(sign, cost[h], cost[h])
		}
		// Only the upper half has codebooks with linbits.
		high := do(VPADDW, cost[1], do(VPMULLW, do(VPSHUFB, cost[1], lastLane), r.Offset(half)))
		least := do(VPMINUW, do(VORPS, cost[0], r.Offset(Size)), do(VORPS, high, r.Offset(Size+half)))
		VPHMINPOSUW(least, least)
		VPMOVZXWD(least, least)
		VMOVD(least, costs)
		advance(4, costs)
	})
	Finish()
}
