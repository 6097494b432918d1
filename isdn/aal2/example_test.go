package aal2_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/aal2"
)

// An H0 connection is up at once, whether or not the far end is sending yet.
func ExampleOpen() {
	gateway, err := net.ListenPacket("udp", "127.0.0.1:0") // it never replies
	if err != nil {
		log.Fatal(err)
	}
	defer gateway.Close()
	name := fmt.Sprintf("aal2://%v?vpi=1&vci=40&cid=9", gateway.LocalAddr())
	port, err := aal2.Open(name, aal2.Options{Call: true, Channels: 6, Bearer: isdn.Multirate})
	if err != nil {
		log.Fatal(err)
	}
	defer port.Close()
	line, err := port.Connect(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	defer line.Close()
	fmt.Println(line.Info().Channels, "time slots")
	// Output: 6 time slots
}
