package isdn_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/memory"
)

// Every kind of line is driven by the same loop: Read, then Write what is due.
func Example() {
	near, far := memory.Pair(2)
	if err := far.Write([]byte{0xA1, 0xB1, 0xA2, 0xB2}); err != nil {
		log.Fatal(err)
	}
	far.Close()

	channels := near.Info().Channels
	for {
		rx, due, err := near.Read()
		if err != nil {
			fmt.Println(err)
			break
		}
		for i, octet := range rx.Octets {
			fmt.Printf("B%d: %X\n", i%channels+1, octet)
		}
		if err := near.Write(bytes.Repeat([]byte{isdn.Idle}, due*channels)); err != nil {
			log.Fatal(err)
		}
	}
	near.Close()
	// Output:
	// B1: A1
	// B2: B1
	// B1: A2
	// B2: B2
	// EOF
}
