package misdn_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/j52/j52/isdn/misdn"
)

// Dial two B-channels and send back whatever arrives.
func ExampleOpen() {
	port, err := misdn.Open("0/5551234", misdn.Options{Call: true, Channels: 2})
	if err != nil {
		log.Print(err)
		return
	}
	defer port.Close()
	line, err := port.Connect(context.Background())
	if err != nil {
		log.Print(err)
		return
	}
	defer line.Close()
	line.Want(2)
	for {
		rx, _, err := line.Read()
		if err != nil || line.Write(rx.Octets) != nil {
			return
		}
	}
}

// A mistake in the spec is found before any card is touched.
func ExampleOpen_mistake() {
	_, err := misdn.Open("0/5551234?switch=5ess", misdn.Options{Call: true})
	fmt.Println(errors.Is(err, misdn.ErrSpec))
	fmt.Println(err)
	// Output:
	// true
	// bad line "misdn:0/5551234?switch=5ess": switch must be euro or ni2
}
