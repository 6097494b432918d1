package fit

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// Sense is how a codec with no framing puts its octets on the line.
type Sense uint8

// The senses. Inverted and LSBFirst may be combined.
const (
	Straight Sense = 0
	Inverted Sense = 1
	LSBFirst Sense = 2

	senses = 4
)

var senseNames = []string{"straight", "inverted", "lsb-first", "inverted-lsb-first"}

// ParseSense reads what String gives.
func ParseSense(text string) (Sense, error) {
	i := slices.Index(senseNames, text)
	if i < 0 {
		return 0, fmt.Errorf("octets are %s, not %q", strings.Join(senseNames, ", "), text)
	}
	return Sense(i), nil
}

func (s Sense) String() string { return senseNames[s%senses] }

// Describe says in plain words how the sense differs from Straight.
func (s Sense) Describe() (phrases []string) {
	if s&Inverted != 0 {
		phrases = append(phrases, "every bit is inverted")
	}
	if s&LSBFirst != 0 {
		phrases = append(phrases, "octets come least significant bit first")
	}
	return phrases
}

// turned holds each octet in each sense. Every sense is its own inverse.
var turned = func() (t [senses][256]byte) {
	for i := range 256 {
		t[Straight][i], t[LSBFirst][i] = byte(i), bits.Reverse8(byte(i))
	}
	// In the loop above, Go 1.26.8 compiles the complement of Reverse8 to a panic on arm64.
	for i := range 256 {
		t[Inverted][i], t[Inverted|LSBFirst][i] = t[Straight][255-i], t[LSBFirst][255-i]
	}
	return t
}()

// Turn puts straight octets in this sense, or the reverse.
func (s Sense) Turn(p []byte) {
	if s == Straight {
		return
	}
	for i, b := range p {
		p[i] = turned[s%senses][b]
	}
}
