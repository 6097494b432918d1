package g704_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/j52/j52/isdn/g704"
)

// A T1 file is written, loses its first octets, and is read with no word of its kind.
func Example() {
	var file bytes.Buffer
	w, err := g704.NewWriter(&file, g704.T1)
	if err != nil {
		log.Fatal(err)
	}
	if err := w.Write(bytes.Repeat([]byte("twenty-four time slots. "), 480)); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(file.Len(), "octets")

	r, err := g704.NewReader(bytes.NewReader(file.Bytes()[100:]), 0)
	if err != nil {
		log.Fatal(err)
	}
	rx, _, err := r.Read()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %q\n", r.Kind(), rx.Octets[:r.Info().Channels])
	// Output:
	// 11580 octets
	// T1: "twenty-four time slots. "
}
