// Package isdn defines the Line: a bundle of 64 kbit/s channels that carries
// octets at 8 kHz and knows nothing of what is in them. Each kind of line has a
// subpackage.
package isdn

import (
	"context"
	"errors"
	"time"
)

const (
	// OctetRate is the number of octet times in a second.
	OctetRate = 8000
	// OctetTime is the time in which every channel carries one octet.
	OctetTime = time.Second / OctetRate
	// MaxChannels bounds the channels of one line: the time slots of an E1.
	MaxChannels = 32
	// MaxBlock bounds the octet times that one Read returns or asks for.
	MaxBlock = 1280
	// Idle is the octet of a channel with nothing on it.
	Idle = 0xFF
)

// ErrRefused is wrapped by Port.Connect when the far end or the network turned
// the call down (busy, not allowed, no such number), as against not answering.
var ErrRefused = errors.New("call refused")

// A Port makes calls or answers them: one at a time, unless it answers and was
// opened for more.
type Port interface {
	// Connect blocks until a call is up or ctx ends. A calling port makes one
	// attempt; an answering port waits for the next caller that it may accept.
	// ctx has no hold on the Line once Connect has returned. On a port for one
	// call, close the previous Line before calling again.
	Connect(ctx context.Context) (Line, error)
	// Close releases the socket, device or file.
	Close() error
}

// A Line is one call, or one permanent circuit. It is the master clock
// (J.52 A.3.3.1): one goroutine calls Read, then Write, for as long as the call
// lasts. Neither allocates.
type Line interface {
	// Info describes the call. It does not change.
	Info() Info
	// Read waits for the line's next tick, at most 100 ms on a real-time line
	// whatever the far end does. It returns what has arrived, which may be
	// nothing and is valid until the next Read, and the number of octet times
	// that are now due to be sent. The two counts follow the two directions'
	// clocks, so they may differ. No octet time is ever left out: one that did
	// not arrive is delivered as lost. The error is io.EOF once the far end has
	// cleared in good order, or the file has ended, and all that came before
	// has been delivered; any other error means that the call has failed.
	Read() (rx Block, due int, err error)
	// Write sends the octet times that the last Read asked for, laid out like
	// Block.Octets. A real-time line never blocks here.
	Write(tx []byte) error
	// Want asks a line whose channels are separate calls to keep n of them
	// connected, without waiting for that. Other lines ignore it.
	Want(n int)
	// Status reports the line's condition. Any goroutine may call it.
	Status() Status
	// Close sends what was written, clears the call and returns within two
	// seconds. Call it from the goroutine that reads.
	Close() error
}

// A Block is a run of received octet times.
type Block struct {
	// Octets holds one octet of each of Info.Channels channels in turn, for
	// each octet time. Bit 1, the first on the line, is the most significant.
	Octets []byte
	// Lost is empty, or as long as Octets and true where the line knows that
	// the octet did not arrive. Such an octet reads as Idle.
	Lost []bool
	// Down has bit i set while channel i is not connected. It reads as Idle.
	Down uint32
}

// Info is what is fixed about a call.
type Info struct {
	// Channels is the width of the line, counting channels not yet connected.
	Channels int
	Bearer   Bearer
	// Sends and Receives say which directions exist.
	Sends, Receives bool
	// RealTime is false for a line that runs as fast as it is read.
	RealTime bool
	// Peer names the far end. It may hold any text that the far end chose.
	Peer string
	// Encrypted says that the far end is authenticated and the line private.
	Encrypted bool
}

// Bearer is the service that the network gives a call.
type Bearer uint8

// The bearers.
const (
	// Unrestricted channels carry all eight bits, each by its own route.
	Unrestricted Bearer = iota
	// Restricted channels carry bits 1 to 7: 56 kbit/s.
	Restricted
	// Multirate channels are the time slots of one connection, such as H0, and
	// keep their order and timing.
	Multirate
	// SpeechALaw, SpeechMuLaw and SpeechG722 are one channel of coded speech
	// that the network may transcode, so it cannot be framed.
	SpeechALaw
	SpeechMuLaw
	SpeechG722
)

// Status is a line's condition. Counts run from the start of the call, and
// fields that do not apply to a kind of line are zero.
type Status struct {
	// Alarm says in plain words what is wrong and on which leg, or is empty.
	Alarm string
	// Deaf says that nothing is coming from the far end, while this end keeps
	// the call and goes on sending. The line cannot tell whether that arrives:
	// only the way back may have failed. Alarm is set too.
	Deaf bool
	// Packets counts those expected. Of them, PacketsRecovered were rebuilt
	// from parity and PacketsLost were missing when their turn came.
	Packets, PacketsRecovered, PacketsLost uint64
	// Underruns and Overruns count the times that this end was too late to
	// send and to receive.
	Underruns, Overruns uint64
	// Jitter is the variation in transit time, Buffer the delay that this end
	// adds to absorb it, and RoundTrip the network's own delay there and back.
	Jitter, Buffer, RoundTrip time.Duration
}
