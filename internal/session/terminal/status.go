package terminal

import (
	"github.com/j52/j52/h221"
	"github.com/j52/j52/h221/h242"
	"github.com/j52/j52/internal/session/fit"
)

// MaxB bounds the B-channels of a framed call (H.221 2.7.1).
const MaxB = h221.MaxChannels

// Phase is how far a call has come.
type Phase uint8

// The phases.
const (
	// Searching is the wait for frame alignment, at the start or after a loss.
	Searching Phase = iota
	// Negotiating is the capability exchange or, on a one-way line, the lead-in.
	Negotiating
	// Running is a call in its programme modes.
	Running
	// Plain is a call with no framing, by choice or because the far end has none.
	Plain
)

// String names the phase.
func (p Phase) String() string {
	if p > Plain {
		return "unknown"
	}
	return [...]string{"searching", "negotiating", "running", "unframed"}[p]
}

// Status is a terminal's condition. Counts run from the start of the call.
type Status struct {
	Phase Phase
	// Framing and Restricted are as received or, until then, as sent.
	Framing    Framing
	Restricted bool
	// Send and Receive are the audio modes in force.
	Send, Receive Mode
	// Narrowed says that a Limit is holding the rate down.
	Narrowed bool
	// SendSense is how the octets of MPEG audio go out on a line with no framing.
	SendSense fit.Sense
	// Talkback is the speech that is received beside MPEG audio, and RepeatedSpeech
	// the speech command, if any, that the far end repeats beside its Au-ISO one.
	Talkback       Mode
	RepeatedSpeech h221.Code
	// SendChannels and ReceiveChannels count the channels or time slots that
	// the audio occupies.
	SendChannels, ReceiveChannels int
	// SendLSD and ReceiveLSD are the low-speed data rates in bit/s.
	SendLSD, ReceiveLSD int
	// Channel[:Channels] describes the framed channels, in the line's order.
	// H0, H11 and H12 have one.
	Channels int
	Channel  [MaxB]ChannelStatus
	// CRC4Blocks counts the blocks checked on all channels, CRC4Errors those in
	// error, and FarErrors those that the far end reported in error.
	CRC4Blocks, CRC4Errors, FarErrors uint64
	// BASCorrected counts BAS words that were repaired, and BASRejected those
	// beyond repair or not trusted.
	BASCorrected, BASRejected uint64
	// In is the quality of the direction received, from CRC4, and Out that of
	// the direction sent, from the far end's E and A bits.
	In, Out G821
	// FarCaps is the far end's last capability set, empty before the first.
	FarCaps h242.Caps
	// FarAlarm is the far end's terminal equipment alarm (TEA).
	FarAlarm bool
	// Loop is what the far end has asked of this end. The terminal performs a
	// DigitalLoop itself; an AudioLoop is for its owner. FarLoop is what this
	// end has asked of the far end.
	Loop, FarLoop Loop
	// Fault says in plain words what is wrong, and where, or is empty.
	Fault string
}

// ChannelStatus is the condition of one framed channel.
type ChannelStatus struct {
	// Connected is false while the line reports the channel down.
	Connected bool
	// Number is the channel number that the far end gives it, from 1, or 0.
	Number int
	// Frame and Multiframe alignment; InSync adds that its delay is equalised.
	Frame, Multiframe, InSync bool
	// Skew is how many octet times it arrives after the earliest channel.
	Skew int
	// BitOffset is how many bits the far end's octets lag the line's (2.5).
	BitOffset int
	// CRC4Blocks, CRC4Errors and FarErrors are as in Status.
	CRC4Blocks, CRC4Errors, FarErrors uint64
	// Losses counts the times that alignment was lost.
	Losses uint64
	// FarAligned is true while the far end returns A = 0.
	FarAligned bool
}

// G821 holds the error performance of one direction, in seconds. Errored and
// SeverelyErrored count available time only. They and Unavailable lag by up to
// nine seconds, while it is open which kind of time those are.
type G821 struct {
	Seconds, Errored, SeverelyErrored, Unavailable uint64
}
