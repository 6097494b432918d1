package layer2_test

import (
	"fmt"
	"log"
	"math"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer2"
)

func Example() {
	enc, err := layer2.NewEncoder(layer2.Config{SampleRate: 48000, Mode: mpegaudio.SingleChannel, BitRate: 62400})
	if err != nil {
		log.Fatal(err)
	}
	pcm := make([]float32, mpegaudio.FrameSamples)
	for i := range pcm {
		pcm[i] = float32(0.5 * math.Sin(2*math.Pi*1000*float64(i)/48000))
	}
	// One B-channel has room for 187 of the 192 octets of a 64 kbit/s frame.
	frame, err := enc.Encode(pcm, mpegaudio.Slot{BitRate: 64000, Size: 187, Ancillary: []byte("on air")})
	if err != nil {
		log.Fatal(err)
	}

	dec := layer2.NewDecoder()
	if _, err := dec.Decode(pcm, frame); err != nil {
		dec.Conceal(pcm)
	}
	fmt.Printf("%d octets, a crest of %.1f, %q\n", len(frame), pcm[enc.Delay()+8*48+12], dec.Ancillary()[:6])
	// Output: 187 octets, a crest of 0.5, "on air"
}
