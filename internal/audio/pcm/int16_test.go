package pcm

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"
)

func TestToInt16RoundsAndSaturates(t *testing.T) {
	inf := float32(math.Inf(1))
	in := []float32{0, 1, -1, 1.5, -1.5, 1e30, -1e30, inf, -inf, float32(math.NaN()), 32766.6 / 32768, 32767.6 / 32768}
	for i := -70000; i <= 70000; i++ {
		in = append(in, float32(i)/65536)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100000 {
		in = append(in, math.Float32frombits(rng.Uint32()), 2*rng.Float32()-1)
	}
	packed := make([]byte, 2*len(in))
	PackInt16(packed, in)
	for i, x := range in {
		var want int16
		if !math.IsNaN(float64(x)) {
			want = int16(max(-32768, min(32767, math.RoundToEven(float64(x)*32768))))
		}
		if one, bulk := ToInt16(x), int16(binary.LittleEndian.Uint16(packed[2*i:])); one != want || bulk != want {
			t.Fatalf("%g: ToInt16 %d, PackInt16 %d, want %d", x, one, bulk, want)
		}
	}
}

func TestUnpackInt16IsExact(t *testing.T) {
	var b []byte
	for i := range 65536 + 5 {
		b = binary.LittleEndian.AppendUint16(b, uint16(i))
	}
	got := make([]float32, len(b)/2)
	UnpackInt16(got, b)
	for i, x := range got {
		if x != float32(int16(i))/32768 {
			t.Fatalf("%d became %g", int16(i), x)
		}
	}
}
