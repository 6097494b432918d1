// Package media is what an RTP session needs of whatever set its call up: the
// formats that were agreed, and a way for its packets. It knows no coding.
package media

import "time"

// A Format is an RTP payload format, as SDP describes it (RFC 4566 6).
type Format struct {
	PayloadType uint8
	// Name, ClockRate and Channels are the rtpmap's. Channels is 0 if it gives none.
	Name                string
	ClockRate, Channels int
	// Parameters is the fmtp. It may hold any text that the far end chose.
	Parameters string
	// PacketTime is the ptime, or 0.
	PacketTime time.Duration
	// Resend is the payload type of its retransmissions (RFC 4588), or 0.
	Resend uint8
}

// A Chooser knows which formats this end can code, and which it prefers.
type Chooser interface {
	// Offer lists them, best first, with their payload types.
	Offer() []Format
	// Choose takes the far end's list. It returns those that this end can take, best
	// first, with the far end's payload types and this end's Parameters.
	Choose(offered []Format) []Format
}

// A Menu is what a line that can carry octets is to offer besides. With no Chooser, nothing.
type Menu struct {
	Chooser Chooser
	// First puts the Chooser's formats before the octets, and Only leaves those out.
	First, Only bool
}

// An Agreement is the state of a call's media. It is never changed once given out.
type Agreement struct {
	// Send is the format to send, as the far end asked for it.
	Send Format
	// Receive lists those that may arrive.
	Receive []Format
	// Sends and Receives are false for a direction that does not exist, or is on hold.
	Sends, Receives bool
}

// A Packet is RTP or RTCP from the far end, decrypted if need be.
type Packet struct {
	Octets []byte
	RTCP   bool
	// Age is how long ago it arrived.
	Age time.Duration
}

// A Channel is one call's media. Any goroutine may use it, and only Close waits.
type Channel interface {
	// Peer names the far end. It may hold any text that the far end chose.
	Peer() string
	Encrypted() bool
	// Agreement returns a new value whenever anything has changed.
	Agreement() *Agreement
	// Listen names the function that takes each packet, and must not keep it.
	Listen(func(Packet))
	SendRTP(packet []byte)
	SendRTCP(packet []byte)
	// Change asks the far end to agree on other formats, where there is a way to ask.
	Change(Chooser)
	// Alarm says in plain words what is wrong, or is empty.
	Alarm() string
	// Err is io.EOF once the far end has cleared, and any other error once the call has failed.
	Err() error
	// Close clears the call, and returns within two seconds.
	Close() error
}
