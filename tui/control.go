package tui

import "github.com/j52/j52/internal/control"

// What the screen draws.
type (
	// A Snapshot is a link's condition at one moment. Every count is a total
	// since the program started. Any text may come from the far end: the screen
	// makes it harmless.
	Snapshot = control.Snapshot
	// State is the one word that sums up a link.
	State = control.State
	// A Direction is the audio going one way.
	Direction = control.Direction
	// A Level is the peak and RMS of an audio channel. Full scale is 1.
	Level = control.Level
	// Quality is a direction's error performance after ITU-T G.821, in seconds.
	Quality = control.Quality
	// Alignment is how far a receiver has locked to a channel.
	Alignment = control.Alignment
	// A Channel is one B or H0 channel, as both ends receive it.
	Channel = control.Channel
	// Network is the condition of the line under the channels.
	Network = control.Network
	// A Path is one of a line's ways through the network.
	Path = control.Path
	// An Event is a line of the log.
	Event = control.Event
	// A Programme is one of up to fifteen on a permanent circuit.
	Programme = control.Programme
	// A Gateway is the part of a Snapshot that only a gateway has.
	Gateway = control.Gateway
	// A Crossing is one direction's way through a gateway.
	Crossing = control.Crossing
)

// The states.
const (
	Idle        = control.Idle        // has no call, and may be waiting for one
	Calling     = control.Calling     // is dialling, or waiting to redial
	Ringing     = control.Ringing     // has a call that waits to be answered
	Negotiating = control.Negotiating // has a call on which no audio flows yet
	OnAir       = control.OnAir       // carries the programme as asked
	Degraded    = control.Degraded    // carries it with errors or at a lower rate
	Lost        = control.Lost        // was on air, and carries nothing now
)

// The steps of alignment.
const (
	Down      = control.Down      // is not connected
	Searching = control.Searching // has no frame alignment
	Framed    = control.Framed    // has frame but not multiframe alignment
	Aligned   = control.Aligned   // is ready for audio
	Unframed  = control.Unframed  // is connected, with no framing to find
	Unknown   = control.Unknown   // cannot be seen, as on a one-way line
)

// What the keys ask for.
type (
	// A Command states the setting that is wanted, never a change to it, so a
	// repeated Command does no harm.
	Command = control.Command
	// An Action is what a Command asks for.
	Action = control.Action
)

// The actions, each with the field of Command that it uses.
const (
	Dial        = control.Dial        // calls the line in Text; Name is its name in the phone book
	Answer      = control.Answer      // takes the call that is ringing
	HangUp      = control.HangUp      // clears the call, turns a caller away, or stops calling
	UsePreset   = control.UsePreset   // changes to the preset in Name
	Mute        = control.Mute        // sets its switch to On
	Tone        = control.Tone        // sets its switch to On
	Loopback    = control.Loopback    // sets its switch to On
	Record      = control.Record      // sets its switch to On
	SetGain     = control.SetGain     // sets the gain to Value dB
	BitErrors   = control.BitErrors   // sets the demo line's bit error ratio to Value
	PullChannel = control.PullChannel // pulls out the demo line's Channel if On, or puts it back
	PullPath    = control.PullPath    // pulls out the demo line's Path if On, or puts it back
)

// An Entry is a line of the phone book or of the list of presets.
type Entry struct {
	Name string
	// Detail is the line to dial, or the preset's description.
	Detail string
}

// Plain makes text from anywhere into one harmless line of at most 400
// characters. Line breaks and tabs become spaces. Controls, invalid UTF-8 and
// pictographs become "?", and invisible characters are dropped.
func Plain(text string) string { return control.Plain(text) }
