// Package simd chooses between the generated kernels and their plain Go twins.
// The build tag purego selects the twins everywhere.
package simd
