package fastmath

import (
	"math"
	"testing"
)

func TestAccuracyIsAsStated(t *testing.T) {
	for x := -120.0; x < 120; x += 0.0137 {
		y := float32(math.Exp2(x))
		if math.Abs(float64(Log2(y))-x) > 0.01 || math.Abs(float64(RoughLog2(y))-x) > 0.09 {
			t.Fatalf("log2 of 2^%v is %v, or roughly %v", x, Log2(y), RoughLog2(y))
		}
		if got := Exp2(float32(x)); Abs(got/y-1) > 0.006 {
			t.Fatalf("2^%v is %v, want %v", x, got, y)
		}
		if Min(y, 3) != min(y, 3) || Max(y, 3) != max(y, 3) {
			t.Fatalf("%v and 3 are misordered", y)
		}
	}
}
