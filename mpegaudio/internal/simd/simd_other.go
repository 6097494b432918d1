//go:build !amd64 || purego

package simd

// AVX2 says that the kernels for AVX2 with FMA can run.
const AVX2 = false
