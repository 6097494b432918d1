// Package h242 negotiates the modes of an H.221 call.
package h242

// Caps is a set of capabilities.
type Caps struct{ bits [3]uint64 }

// String lists the capabilities by name.
func (c Caps) String() string { return "" }
