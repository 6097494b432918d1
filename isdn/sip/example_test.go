package sip_test

import (
	"errors"
	"fmt"

	"github.com/j52/j52/isdn/sip"
)

// Open checks the whole name before anything is sent.
func ExampleOpen() {
	port, err := sip.Open("sip:+4930123456@127.0.0.1:5060?user=reporter&ptime=20", sip.Options{Call: true, Channels: 2})
	if err == nil {
		defer port.Close() // port.Connect would dial the first call, and Want(2) the second
	}
	fmt.Println(err)

	_, err = sip.Open("sip:+4930123456@127.0.0.1?ptime=7", sip.Options{Call: true})
	fmt.Println(errors.Is(err, sip.ErrSpec), err)
	// Output:
	// <nil>
	// true bad sip line: ptime must be one of 5, 10, 20, 30, 40
}
