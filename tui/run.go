// Package tui is the codec's terminal screen. It draws a [Snapshot] ten times a
// second and turns keys into [Command] values; it knows nothing else of the link.
package tui

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/j52/j52/tui/internal/noquery"
)

func init() { noquery.Restore() }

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
	// Answers marks the end that waits for calls, and so has no dial key.
	Answers bool
	// Demo adds the keys that damage the line, and quits without asking.
	Demo bool
	// Input gives the keys. If nil, they come from the controlling terminal,
	// which leaves standard input free for audio.
	Input io.Reader
	// Output is the terminal to draw on. If nil, it is standard error.
	Output io.Writer
}

// Run shows the screen until the user quits or ctx ends, then restores the
// terminal and returns nil. It returns an error if the terminal cannot be used
// or goes away, which need not end the link. Signals are left to the caller.
func Run(ctx context.Context, o Options) error {
	if o.Snapshot == nil || o.Send == nil {
		return errors.New("screen: Options need both Snapshot and Send")
	}
	if o.Output == nil {
		o.Output = os.Stderr
	}
	input := tea.WithInputTTY()
	if o.Input != nil {
		input = tea.WithInput(o.Input)
	}
	p := tea.NewProgram(newModel(o, lookFor(os.Getenv)), input, tea.WithOutput(o.Output),
		tea.WithAltScreen(), tea.WithoutSignalHandler(), tea.WithFPS(30))
	// Quitting, unlike Bubble Tea's own cancellation, waits for the key reader
	// to stop, so that it takes no key meant for the shell.
	defer context.AfterFunc(ctx, p.Quit)()
	if _, err := p.Run(); err != nil {
		return fmt.Errorf("screen: %w", err)
	}
	return nil
}
