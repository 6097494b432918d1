package layer3_test

import (
	"fmt"
	"log"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/layer3"
)

// Four frames at 64 kbit/s and one at 56 fill the 62.4 kbit/s of a B-channel.
func Example() {
	encoder, err := layer3.NewEncoder(layer3.Config{SampleRate: 48000, Mode: mpegaudio.SingleChannel, BitRate: 62400})
	if err != nil {
		log.Fatal(err)
	}
	decoder := layer3.NewDecoder()
	in, out := make([]float32, mpegaudio.FrameSamples), make([]float32, mpegaudio.FrameSamples)
	for i := range 5 + encoder.Held() {
		slot := mpegaudio.Slot{BitRate: 64000, Size: 192}
		if i%5 == 4 {
			slot = mpegaudio.Slot{BitRate: 56000, Size: 168}
		}
		frame, err := encoder.Encode(in, slot)
		if err != nil {
			log.Fatal(err)
		}
		if frame == nil {
			continue // held back for the bit reservoir
		}
		header, err := decoder.Decode(out, frame)
		if err != nil {
			decoder.Conceal(out)
		}
		fmt.Println(header.BitRate, len(frame))
	}
	// Output:
	// 64000 192
	// 64000 192
	// 64000 192
	// 64000 192
	// 56000 168
}
