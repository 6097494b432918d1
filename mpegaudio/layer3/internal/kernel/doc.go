// Package kernel holds the AVX2 kernels of Layer III, which
// mpegaudio/internal/asm/layer3 generates. Each has a plain Go twin beside its
// caller, and may be called only if simd.AVX2 is true.
package kernel
