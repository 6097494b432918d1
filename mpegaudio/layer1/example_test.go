package layer1_test

import (
	"fmt"

	"github.com/j52/j52/mpegaudio/layer1"
)

func ExampleDecoder() {
	silent := append([]byte{0xFF, 0xFF, 0x14, 0xC0}, make([]byte, 28)...)

	d, pcm := layer1.NewDecoder(), make([]float32, 2*384)
	h, err := d.Decode(pcm, silent)
	if err != nil {
		d.Conceal(pcm)
		return
	}
	fmt.Println(h.Samples(), "samples of", h.Mode, "and", len(d.Ancillary()), "ancillary octets")
	// Output: 384 samples of mono and 12 ancillary octets
}
