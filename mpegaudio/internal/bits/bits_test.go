package bits

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestWriteIsMostSignificantFirst(t *testing.T) {
	var w Writer
	w.Write(1<<MaxField-1, MaxField)
	w.Reset()
	w.Write(0b101, 3)
	w.Write(0, 0)
	w.Write(0x1234, 16)
	if got, want := w.Bytes(5), []byte{0xA2, 0x46, 0x80, 0, 0}; !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func TestFieldsOfEveryWidthComeBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var w Writer
	var values [1000]uint64
	var widths [1000]uint
	for i := range values {
		widths[i] = rng.UintN(MaxField + 1)
		values[i] = rng.Uint64() >> (64 - widths[i])
		if i < 500 {
			w.Write(values[i], widths[i])
		}
	}
	w.WriteAll(values[500:], widths[500:])
	var r Reader
	r.Reset(w.Bytes(MaxSize))
	for i, n := range widths {
		got := r.Window() >> (64 - n)
		if n <= 32 {
			got = uint64(r.Read(n))
		} else {
			r.Skip(n)
		}
		if got != values[i] {
			t.Fatalf("field %d of %d bits: got %x, want %x", i, n, got, values[i])
		}
	}
	if r.Pos() != w.Pos() {
		t.Errorf("read %d bits of %d", r.Pos(), w.Pos())
	}
}

func TestPastTheEnd(t *testing.T) {
	var w Writer
	for range MaxSize + 100 {
		w.Write(0xFF, 8)
	}
	ones := w.Bytes(MaxSize + 100)
	if !bytes.Equal(ones, bytes.Repeat([]byte{0xFF}, MaxSize)) || w.Pos() != 8*(MaxSize+100) {
		t.Errorf("an overfull writer holds %d octets and counts %d bits", len(ones), w.Pos())
	}
	var r Reader
	r.Reset(ones)
	r.Reset(ones[:2])
	r.Seek(4)
	if rest := r.Rest(); len(rest) != 1 {
		t.Errorf("rest %x", rest)
	}
	if got := r.Read(32); got != 0xFFF00000 {
		t.Errorf("across the end: %x", got)
	}
	for range 2 * MaxSize {
		if r.Read(7) != 0 || len(r.Rest()) != 0 {
			t.Fatalf("data at bit %d", r.Pos())
		}
	}
}
