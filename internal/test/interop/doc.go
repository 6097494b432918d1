// Package interop tests the built commands against other people's programs. Each
// test has a network namespace to itself. They need the build tag interop: run
// make test-interop.
package interop
