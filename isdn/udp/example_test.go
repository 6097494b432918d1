package udp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/j52/j52/isdn/udp"
)

func Example() {
	key := []byte("both ends know these words")
	listener, err := udp.Listen(udp.Config{Address: "127.0.0.1:0", Key: key})
	if err != nil {
		log.Fatal(err)
	}
	defer listener.Close()

	go func() {
		port, err := udp.Dial(udp.Config{Address: listener.Addr().String(), Channels: 1, Key: key})
		if err != nil {
			log.Fatal(err)
		}
		defer port.Close()
		line, err := port.Connect(context.Background())
		if err != nil {
			log.Fatal(err)
		}
		defer line.Close()
		if _, _, err := line.Read(); err != nil {
			log.Fatal(err)
		}
		if err := line.Write([]byte("on air")); err != nil {
			log.Fatal(err)
		}
	}()

	line, err := listener.Connect(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	defer line.Close()
	var heard []byte
	for {
		rx, due, err := line.Read()
		if err != nil {
			fmt.Printf("%s, %v\n", heard, err)
			return
		}
		heard = append(heard, rx.Octets...)
		if err := line.Write(make([]byte, due)); err != nil {
			log.Fatal(err)
		}
	}
	// Output: on air, EOF
}
