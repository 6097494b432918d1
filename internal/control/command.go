package control

// An Action is what a Command asks for.
type Action uint8

// The actions, each with the field of Command that it uses.
const (
	// Dial calls the line in Text. Name is set if it came from the phone book.
	Dial Action = iota + 1
	// Answer takes the call that is ringing.
	Answer
	// HangUp clears the call, turns a caller away, or stops calling.
	HangUp
	// UsePreset changes to the preset in Name.
	UsePreset
	// Mute, Tone, Loopback and Record set their switch to On.
	Mute
	Tone
	Loopback
	Record
	// SetGain sets the gain to Value dB.
	SetGain
	// BitErrors sets the demo line's bit error ratio to Value.
	BitErrors
	// PullChannel pulls out the demo line's Channel if On, or else puts it back.
	PullChannel
	// PullPath pulls out the demo line's Path if On, or else puts it back.
	PullPath
)

// A Command is something that the user asked for. It states the setting that is
// wanted, never a change to it, so a repeated Command does no harm.
type Command struct {
	Action     Action
	Name, Text string
	On         bool
	Value      float64
	// Channel and Path count from 1.
	Channel, Path int
}
