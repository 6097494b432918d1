package tui_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/j52/j52/tui"
)

// The keys here mute, quit, and agree to leave the air.
func ExampleRun() {
	link := tui.Snapshot{State: tui.OnAir, Peer: "Studio 2"}
	err := tui.Run(context.Background(), tui.Options{
		Title:    "example",
		Snapshot: func() tui.Snapshot { return link },
		Send: func(c tui.Command) {
			if c.Action == tui.Mute {
				link.Muted = c.On
			}
		},
		Input:  strings.NewReader("mqy"),
		Output: io.Discard,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(link.State, "and muted:", link.Muted)
	// Output: on air and muted: true
}
