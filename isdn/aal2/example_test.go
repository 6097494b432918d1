package aal2_test

import (
	"context"
	"fmt"
	"log"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/aal2"
)

// An H0 connection is up at once, whether or not anyone is listening yet.
func ExampleOpen() {
	port, err := aal2.Open("aal2://127.0.0.1:5366?vpi=1&vci=40&cid=9", aal2.Options{Call: true, Channels: 6, Bearer: isdn.Multirate})
	if err != nil {
		log.Fatal(err)
	}
	defer port.Close()
	line, err := port.Connect(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	defer line.Close()
	fmt.Println(line.Info().Channels, "time slots to", line.Info().Peer)
	// Output: 6 time slots to 127.0.0.1:5366
}
