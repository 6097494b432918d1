// Package doubt questions the part of a header that its CRC does not cover.
package doubt

import "github.com/j52/j52/mpegaudio"

// A Version follows the version of a stream. One wrong bit changes that, and so
// halves or doubles the sampling rate. The zero value has seen no frame.
type Version struct {
	begun            bool
	believed, latest mpegaudio.Version
}

// Believe reports whether to take a header at its word. On a damaged line, a
// new version is believed only of two frames running.
func (v *Version) Believe(h mpegaudio.Header, damaged bool) bool {
	before := v.latest
	v.latest = h.Version()
	if damaged && v.begun && v.latest != v.believed && v.latest != before {
		return false
	}
	v.begun, v.believed = true, v.latest
	return true
}
