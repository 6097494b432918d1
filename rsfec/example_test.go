package rsfec_test

import (
	"fmt"
	"log"

	"github.com/j52/j52/rsfec"
)

func Example() {
	layout := rsfec.Mode2.Layout(rsfec.Stream{LineRate: 124800, SampleRate: 48000})
	unit := append(make([]byte, layout.ParitySize()), "an MPEG audio frame"...)
	parity, frame := unit[:layout.ParitySize()], unit[layout.ParitySize():]
	if err := layout.Encode(parity, frame); err != nil {
		log.Fatal(err)
	}

	copy(frame[3:], "????")
	result, err := layout.Correct(unit, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s, after %d corrections\n", frame, result.Corrected)
	// Output: an MPEG audio frame, after 4 corrections
}
