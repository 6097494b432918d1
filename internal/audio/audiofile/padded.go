package audiofile

import (
	"errors"
	"slices"
)

// paddedWords unpacks 24-bit samples from 32-bit words, where the header does
// not say which end they are at. arecord uses the low end, so that is taken
// until the audio shows otherwise.
type paddedWords struct{ high bool }

var errNotPadded = errors.New("its header says 24 bits in 32-bit words, but all 32 are in use; give the true format with --raw")

// align moves the samples of little-endian words to the high end.
func (p *paddedWords) align(words []byte) error {
	var lowUsed, highUsed bool
	for w := range slices.Chunk(words, 4) {
		lowUsed = lowUsed || w[0] != 0
		highUsed = highUsed || w[3] != 0 && (w[3] != 0xFF || w[2] < 0x80) // neither zero nor the sign
	}
	p.high = p.high || highUsed
	if p.high && lowUsed {
		return errNotPadded
	}
	if !p.high {
		for w := range slices.Chunk(words, 4) {
			w[0], w[1], w[2], w[3] = 0, w[0], w[1], w[2]
		}
	}
	return nil
}
