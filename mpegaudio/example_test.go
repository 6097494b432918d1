package mpegaudio_test

import (
	"fmt"
	"slices"

	"github.com/j52/j52/mpegaudio"
)

func ExampleScanner() {
	silent := append([]byte{0xFF, 0xFD, 0x44, 0xC0}, make([]byte, 188)...)
	file := slices.Concat([]byte("some junk"), silent, silent)

	var s mpegaudio.Scanner
	for len(file) > 0 {
		file = file[s.Feed(file):]
		if len(file) == 0 {
			s.End()
		}
		for frame, ok := s.Next(); ok; frame, ok = s.Next() {
			h, _ := mpegaudio.ParseHeader(frame)
			fmt.Println(h.Layer, h.Mode, h.BitRate, h.SampleRate, len(frame))
		}
	}
	// Output:
	// Layer II mono 64000 48000 192
	// Layer II mono 64000 48000 192
}
