// Package station is one end of a link, whole: it makes or answers calls, runs
// a terminal on each, and keeps audio flowing between them and the inputs and
// outputs. Both commands are a station.
package station

import (
	"log/slog"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/programme"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
)

// Config describes a Station.
type Config struct {
	// Line is as on the command line. If it is empty, a caller waits for Dial.
	Line string
	// Backup, if set, takes over when Line fails, and hands back once Line has
	// been sound for BackupHold.
	Backup     string
	BackupHold time.Duration
	// Lines applies to both. Its Call makes this the end that calls and sends,
	// and its Shape is set from the first programme's Choice.
	Lines lines.Options
	// Live is false for a file job, which runs as fast as it can.
	Live bool
	// Restricted asks for 56 kbit/s working, and Flexible for a circuit's time
	// slots to be announced in time slot 1.
	Restricted, Flexible bool
	// Once ends the Station with its first call.
	Once bool
	// Loop is what the Loopback command asks of the far end.
	Loop terminal.Loop
	// ManualAnswer keeps each caller ringing until the Answer command.
	ManualAnswer bool
	// Programmes has one entry, or on a circuit up to fifteen.
	Programmes []Programme
	// Choose works out a preset that is asked for during a call.
	Choose func(preset string) (Choice, error)
	// Progress, if set, follows a file job. fraction is negative if unknown.
	Progress func(audio time.Duration, fraction float64)
	// Trace, if set, is told all that happens on the line.
	Trace func(terminal.Event)
	Log   *slog.Logger
}

// A Choice is how an end would like to send.
type Choice struct {
	Preset   string
	Shape    lines.Shape
	Wish     terminal.Wish
	Settings programme.Settings
}

// A Programme is one input and its outputs.
type Programme struct {
	Name string
	// Slots are its time slots on a circuit.
	Slots  []int
	Choice Choice
	Input  feed.Config
	Output output.Config
	// PAD, LSD and FrameMode are the data paths: the ancillary field, H.221's
	// low-speed data and I.366.2's frame mode.
	PAD, LSD, FrameMode DataPath
	// Check, if set, judges the Choice once the input's channels are known.
	Check func(sourceChannels int) error
}

// A DataPath names the endpoints of a byte stream, as package datapipe takes them.
type DataPath struct{ In, Out string }
