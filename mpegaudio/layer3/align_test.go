package layer3

import (
	"testing"
	"unsafe"
)

// A vector that straddles 32 octets costs some processors two accesses.
func TestKernelsArraysAreAligned(t *testing.T) {
	if unsafe.Sizeof(0) != 8 {
		t.Skip("the kernels are for 64-bit processors")
	}
	var e Encoder
	var d Decoder
	for name, size := range map[string]uintptr{
		"analyserChannel": unsafe.Sizeof(e.analyser.channels[0]),
		"quant.Granule":   unsafe.Sizeof(e.analyser.granules[0]),
		"bank":            unsafe.Sizeof(d.banks[0]),
		"spectrum":        unsafe.Sizeof(d.spectra[0][0]),
	} {
		if size%32 != 0 {
			t.Errorf("%s needs %d more octets of padding", name, 32-size%32)
		}
	}
}
