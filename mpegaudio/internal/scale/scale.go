// Package scale holds the scale factors of Layers I and II (ISO/IEC 11172-3
// Table B.1).
package scale

import "math"

// Smallest is the last index in the table. The code after it is not used.
const Smallest = 62

// Factor gives each index its multiplier, 2 dB below the one before. The unused
// code is silent.
var Factor = func() (f [64]float32) {
	for i := range Smallest + 1 {
		f[i] = float32(math.Exp2(1 - float64(i)/3))
	}
	return f
}()
