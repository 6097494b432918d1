package terminal

import (
	"github.com/j52/j52/h221/h242"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/isdn"
)

// Framing is the structure of a line.
type Framing uint8

// The framings.
const (
	// H221 is one to six B-channels, each with its own frame and route.
	H221 Framing = iota
	// H0, H11 and H12 are 6, 24 and 30 time slots, framed in the first.
	H0
	H11
	H12
	// None is N x 64 kbit/s with every octet audio, or on a restricted line
	// bits 1 to 7 of every octet.
	None
)

// String returns the name that the command line uses.
func (f Framing) String() string {
	if f > None {
		return "unknown"
	}
	return [...]string{"h221", "h0", "h11", "h12", "none"}[f]
}

// A Wish is what an end would like to send. It gets the nearest mode that the
// far end and the working channels allow.
type Wish struct {
	// Coding Off sends no audio, but still negotiates.
	Coding Coding
	// BitRate is in bit/s; 0 asks for all that the channels carry.
	BitRate int
	// Channels is the number of B-channels or time slots to use; 0 asks for
	// as many as BitRate needs or, without that, as many as the call has.
	Channels int
	// FEC is the J.52 protection mode, 0 to 3.
	FEC int
	// Layer and SampleRate apply to MPEG; 0 asks for Layer II and 48 kHz.
	Layer, SampleRate int
	// MuLaw picks the law of the G.711 that a call starts in and falls back
	// to. A far end that never frames is taken to use it too, unless Coding
	// names a speech coding.
	MuLaw bool
	// Unframed gives all 64 kbit/s of one channel to the audio.
	Unframed bool
	// Compat6B leaves free, in every time slot of H0, the bits that a B-channel
	// needs for its own framing.
	Compat6B bool
	// LSD is the rate of the low-speed data channel in bit/s; 0 turns it off.
	LSD int
	// Sense applies to MPEG on a line with no framing. Straight gives way to the
	// far end's, once that is known.
	Sense fit.Sense
}

// Config is what is fixed for the life of a Terminal.
type Config struct {
	// Framing is what this end sends. An end that is not the Caller starts with
	// it, then follows what it finds on the line (unless it is None).
	Framing Framing
	// Channels is the width of the line.
	Channels int
	Bearer   isdn.Bearer
	// Sends and Receives say which directions exist. With both, the ends
	// negotiate.
	Sends, Receives bool
	// Caller marks the end that made the call and dials further channels.
	Caller bool
	// Restricted asks for 56 kbit/s working whatever the Bearer.
	Restricted bool
	Wish       Wish
	// Caps is what this end declares that it can receive; the zero value
	// declares all that it can.
	Caps h242.Caps
	// Fits, if set, vetoes modes that the Source cannot supply.
	Fits func(Mode) bool
	// Source and Sink may be nil: the audio is then all ones, or dropped.
	Source Source
	Sink   Sink
	// Talkback, if set, takes the speech that a far end sends beside MPEG audio. It
	// is told of no time while there is none.
	Talkback Sink
	// DataIn, if set, copies waiting low-speed data into p without blocking and
	// returns the count. DataOut, if set, takes what arrives.
	DataIn  func(p []byte) int
	DataOut func(p []byte)
	// Events, if set, is told what happens.
	Events func(Event)
}

// An Event is a happening on the line. The repetition of a command in force or
// of a known capability set is none.
type Event struct {
	// Time is in octet times from the start of the call: those sent if Sent is
	// set, else those received.
	Time int64
	Sent bool
	// BAS says that Text names a BAS code or message.
	BAS bool
	// Text is in plain words, and holds no text from the far end.
	Text string
}

// Loop is a maintenance loop (H.221 A.3).
type Loop uint8

// The loops.
const (
	NoLoop Loop = iota
	AudioLoop
	DigitalLoop
)

// String names the loop.
func (l Loop) String() string {
	if l > DigitalLoop {
		return "unknown"
	}
	return [...]string{"off", "audio", "digital"}[l]
}
