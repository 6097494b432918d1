//go:build !purego

package simd

import "golang.org/x/sys/cpu"

// AVX2 says that the kernels for AVX2 with FMA can run.
var AVX2 = cpu.X86.HasAVX2 && cpu.X86.HasFMA
