// Package simd holds the AVX2 kernels of Layer III, which the module in ../asm
// generates. Each has a plain Go twin beside its caller, and may be called only
// if AVX2 is true. The build tag purego leaves them out.
package simd

//go:generate go run -C ../asm . -out ../simd/kernels_amd64.s -stubs ../simd/kernels_amd64.go -pkg simd
