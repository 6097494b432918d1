//go:build !purego

package simd

// Enabled says that the kernels can run: they need NEON, which every arm64 has.
const Enabled = true
