//go:build !purego

package simd

import "golang.org/x/sys/cpu"

// Enabled says that the kernels can run: they need AVX2 with FMA.
var Enabled = cpu.X86.HasAVX2 && cpu.X86.HasFMA
