//go:build !purego

package polyphase

// The cosines of both transforms, in the lanes where the kernels need them: the
// first half of a row serves even values, and the second odd ones.
var analysisCosines, synthesisCosines = func() (a, s [Bands / 2]Slot) {
	for row := range a {
		for lane := range Bands {
			i, odd := lane%16, lane/16
			a[row][lane], s[row][lane] = cos(i, 2*row+odd), -cos(row, 2*i+odd)
			if row == 0 && odd == 0 {
				a[row][lane] /= 2
			}
		}
	}
	return a, s
}()
