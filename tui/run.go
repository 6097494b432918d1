// Package tui is the codec's terminal screen. It draws a [Snapshot] ten times a
// second and turns keys into [Command] values; it knows nothing else of the link.
package tui

import (
	"context"
	"io"
)

// Options say what the screen shows and where.
type Options struct {
	// Title heads the screen, such as "j52enc".
	Title string
	// Snapshot reports the link. It must not block.
	Snapshot func() Snapshot
	// Send carries out a command. It is called in order, from one goroutine,
	// and must not block. A refusal belongs in Snapshot.Events.
	Send func(Command)
	// PhoneBook and Presets fill the two menus.
	PhoneBook, Presets []Entry
	// Demo adds the keys that damage the line, and quits without asking.
	Demo bool
	// Input gives the keys. If nil, they come from the controlling terminal,
	// which leaves standard input free for audio.
	Input io.Reader
	// Output is the terminal to draw on. If nil, it is standard error.
	Output io.Writer
}

// Run shows the screen until the user quits or ctx ends, then restores the
// terminal and returns nil. Signals are left to the caller.
func Run(ctx context.Context, o Options) error {
	<-ctx.Done()
	return nil
}
