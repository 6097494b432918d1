// Package transport carries numbered cells between two ends, over one or more
// network paths. Its stages seal, resend, add parity and watch for congestion.
// docs/udp-protocol.md has the format.
//
// It does no I/O, takes no lock and reads no clock. Every now is the time since
// an origin of the user's choosing.
package transport

import (
	"net/netip"
	"time"
)

// MaxPaths bounds the paths of one call.
const MaxPaths = 4

// Status is a call's condition on the network. It is zero for any other call.
type Status struct {
	// Path[:Paths] are in the caller's order, at both ends.
	Paths int
	Path  [MaxPaths]PathStatus
	// Room is the bit rate of audio and data that the paths can carry from this
	// end, or 0 if they are not known to be too narrow for the whole line.
	Room int
	// Resent and Parity count the packets that this end has sent as repair.
	Resent, Parity uint64
}

// PathStatus is the condition of one path.
type PathStatus struct {
	// Remote is the far end's address. It is not valid until that is known.
	Remote netip.AddrPort
	// Via is the way out that the user named, if any.
	Via string
	// Up says that datagrams are passing in both directions. Fault otherwise says why not.
	Up    bool
	Fault string
	// LossOut and LossIn are the shares of datagrams lost in the last few seconds.
	LossOut, LossIn float64
	RoundTrip       time.Duration
	// Sent and Received count octets, with their IP and UDP headers.
	Sent, Received uint64
}

// A Control is what a session may ask of a line that runs on this transport.
// Any goroutine may use it, and nothing in it waits or allocates.
type Control interface {
	Status() Status
	// Shed takes up to the given time off a jitter buffer that is deeper than it
	// need be, and returns what it took. That much more of the line then arrives at once.
	Shed(most time.Duration) time.Duration
	// Whole makes both directions wait out any outage and lose nothing, for a file.
	// Once two seconds are unconfirmed, the line asks for no more octets.
	Whole()
	// Unconfirmed is how much of what has been written is not known to have arrived.
	Unconfirmed() time.Duration
	// Pull cuts a path of a test line, or restores it. Paths count from 0.
	Pull(path int, out bool)
}
