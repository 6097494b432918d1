package presets_test

import (
	"fmt"
	"log"

	"github.com/j52/j52/presets"
)

func Example() {
	var options struct {
		Line string `toml:"line"`
	}
	file, err := presets.Parse([]byte("line = 'udp://127.0.0.1:5252'\npreset = 'stl-6b'\nfec = 2\n"), &options)
	if err != nil {
		log.Fatal(err)
	}
	preset, err := file.Find(file.Preset)
	if err != nil {
		log.Fatal(err)
	}
	s := file.Over(preset.Settings)
	fmt.Println(options.Line, *s.BChannels, *s.FEC)
	// Output: udp://127.0.0.1:5252 6 2
}
