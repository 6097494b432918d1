//go:build !(amd64 || arm64) || purego

package simd

// Enabled says that the kernels can run.
const Enabled = false
