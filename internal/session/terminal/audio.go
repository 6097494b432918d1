package terminal

import "github.com/j52/j52/internal/coding"

// Coding is the kind of audio on a line.
type Coding = coding.Kind

// The codings that H.221 can name.
const (
	Off   = coding.Off
	MPEG  = coding.MPEG
	ALaw  = coding.ALaw
	MuLaw = coding.MuLaw
	G722  = coding.G722
)

// UnknownFEC is Mode.FEC where nothing on the line tells the protection mode.
const UnknownFEC = -1

// Mode is the audio of one direction.
type Mode struct {
	Coding Coding
	// BitRate is the part of the line given to audio, in bit/s.
	BitRate int
	// FEC is the J.52 protection mode of MPEG audio, 0 to 3.
	FEC int
	// Layer and SampleRate of MPEG audio are chosen by the sender within the
	// far end's capabilities. BAS does not carry them, so a Sink sees zeros.
	Layer, SampleRate int
	// StartUp marks the G.711 that a call begins with, before the two ends
	// have settled on a programme mode.
	StartUp bool
}

// A Source supplies the audio that a terminal sends. It starts in Mode{}.
//
// MPEG audio is a bit stream, packed most significant bit first. Every mode has
// a whole number of octets in a sub-multiframe, so a switch falls between two
// octets. G.711 and G.722 are one whole code word per octet time, of which the
// terminal sends the bits that the mode has room for.
type Source interface {
	// Switch says that the next octet read is the first in mode m.
	Switch(m Mode)
	// Read fills p. The terminal asks for no octet before it is due.
	Read(p []byte)
}

// A Sink takes the audio that a terminal receives, in the form that a Source
// gives it, with zeros for the bits of a code word that were not sent. It
// starts in Mode{}. Every received octet time is accounted for once, by Write
// or by Gap.
type Sink interface {
	// Switch says that the next octet written is the first in mode m.
	Switch(m Mode)
	// Write delivers octets as soon as they are whole. lost is empty, or as
	// long as p and true where an octet holds a bit known not to have arrived.
	Write(p []byte, lost []bool)
	// Gap says that n octet times passed with no audio to deliver: alignment
	// or a needed channel is lost, or audio is off.
	Gap(n int)
}
