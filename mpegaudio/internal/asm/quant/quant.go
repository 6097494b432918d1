// Package quant gives the generators the offsets of the arrays in the Layer III
// quantiser's structures, and its constants. The quantiser's tests check them.
package quant

import "fmt"

const (
	padded = 4 * (576 + 8)

	Size, Root, Slope, Weight          = 0, padded, 2 * padded, 3 * padded // terms
	Floors, Gains, Guesses             = 0, padded, 2 * padded             // rounding
	LevelStep, LevelRoot, LevelInverse = 0, 4 * 128, 8 * 128               // ladder
	TariffBits, TariffRise             = 0, 4 * 8                          // tariff

	Unit        = 64
	MaxGain     = 1 << 18
	Vital, Dear = 4096, 256
	MaxScore    = 1 << 19
)

// GatherDoc describes the kernel that gathers at most so many vectors.
func GatherDoc(most int) string {
	return fmt.Sprintf("adds to five vectors the greatest of 1, 2, 4, 8 and %d vectors, each stride lanes before the last.", most)
}
