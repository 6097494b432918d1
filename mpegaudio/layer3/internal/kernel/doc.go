// Package kernel holds the AVX2 and NEON kernels of Layer III, which
// mpegaudio/internal/asm generates. Each has a plain Go twin beside its
// caller, and may be called only if simd.Enabled is true.
package kernel
