//go:build !purego

package polyphase

// The cosines of both transforms, in the lanes where the kernels need them.
var analysisCosines, synthesisCosines = func() (a, s [Bands / 2]Slot) {
	// Shuffles work within each half of a register, which leaves pairs in this order.
	shuffled := func(i int) int { return i&^6 | i&2<<1 | i&4>>1 }
	for row := range a {
		for lane := range Bands {
			a[row][lane] = cos(shuffled(lane/2), 2*row+lane%2)
			if row == 0 && lane%2 == 0 {
				a[row][lane] /= 2
			}
			s[row][lane] = cos(shuffled(row), 16+lane)
			if lane >= 16 {
				s[row][lane] = -cos(shuffled(row), lane-16)
			}
		}
	}
	return a, s
}()
