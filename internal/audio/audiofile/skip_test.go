package audiofile

import "testing"

func TestSkippingNeverPassesAFile(t *testing.T) {
	for _, magic := range fileMagics {
		for at := range 60 {
			b := make([]byte, 64)
			copy(b[at:], magic)
			if n := fileless(b); n > at || n <= at-15 {
				t.Errorf("%q at %d: skipped %d", magic, at, n)
			}
		}
	}
}

func TestSkippingNeverPassesSyncWords(t *testing.T) {
	for _, pair := range [][]float32{{pa16, pb16}, {pa20, pb20}, {pa24, pb24}, {dts14a, dts14b}, {dts16a, dts16b}} {
		for at := range 40 {
			x := make([]float32, 40)
			copy(x[at:], pair)
			if n := syncless(x); n > at || n < at-8 {
				t.Errorf("%v at %d: skipped %d", pair, at, n)
			}
		}
	}
}
