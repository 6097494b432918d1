// Package sscs is the service-specific convergence sublayer of AAL type 2 for
// narrow-band services, ITU-T I.366.2 (11/2000). Clause numbers refer to it.
//
// It does no I/O and reads no clock: each call is given the time since some
// fixed start. docs/aal2.md says how each clause is met.
package sscs
