// Package session says what a call is to the station: something that takes timed,
// coded frames and gives them back. Above it nothing knows of octets, channels or
// packets. Each kind of session is a subpackage.
package session

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"time"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/control"
)

// ErrDone ends a call whose programme has all been sent.
var ErrDone = errors.New("the programme has been sent")

// A Fatal error is one that another call would not mend.
type Fatal struct{ Err error }

func (f Fatal) Error() string { return f.Err.Error() }
func (f Fatal) Unwrap() error { return f.Err }

// A Port makes or answers calls on one line.
type Port interface {
	// Connect makes one attempt, or waits for the next caller. It may be called
	// again while fewer calls are open than the port was opened for.
	Connect(ctx context.Context) (Call, error)
	// Address is where the port listens, if it is on a network.
	Address() netip.AddrPort
	// Close also reports a failure to finish a file.
	Close() error
}

// A Call is one connection. One goroutine runs it: Start, then Step for as long
// as it lasts with a Review now and then, then End and Close.
type Call interface {
	// Info does not change. Any goroutine may ask for it.
	Info() Info
	// Start joins the call to its programmes, and takes the first Orders.
	Start(streams []Stream, o Orders) error
	// Step waits for the line's next tick, at most 100 ms in real time, and moves
	// the frames that are due. The error is io.EOF once the far end has cleared in
	// good order, and ErrDone once there is no more to send.
	Step() error
	// Elapsed is the length of the call by the line's clock.
	Elapsed() time.Duration
	// Review follows the Orders and fills in the Status, whose Streams must be as
	// many as Start was given. It allocates only when something has changed.
	Review(o Orders, s *Status) error
	// End delivers what the call still holds, and fills in its last Status. It
	// returns the reason given, or a more exact one.
	End(reason error, s *Status) error
	// Close clears the call. Its error says that the last of what was sent may not
	// have arrived.
	Close() error
	// Damage works the faults of a test line. Any goroutine may call it.
	Damage(c control.Command)
}

// Info is what is fixed about a call.
type Info struct {
	Shape
	// Peer names the far end. It may hold any text that the far end chose.
	Peer      string
	Encrypted bool
	// Sends says that the line can carry anything from this end.
	Sends bool
	// RealTime is false for a line that runs as fast as it is read.
	RealTime bool
	// Fitted says that each frame must fill its Room, as on a J.52 line. Otherwise an
	// MPEG frame may have a lower bit rate, and its own padding.
	Fitted bool
}

// A Stream is one programme's part in a call.
type Stream struct {
	Name string
	// Slots are its time slots on a circuit.
	Slots  []int
	Source coding.Source
	Sink   coding.Sink
	// Talkback, if set, takes any speech that arrives beside the programme.
	Talkback coding.Sink
	// HasInput is false if the Source is only silence, which has no end to wait for.
	HasInput bool
	// Waits says that the Source is to be paused while the far end is not receiving.
	Waits bool
	// Whole says that no other call carries the Source, and that it would rather be
	// late, by any length of time, than lose anything.
	Whole bool
	// Slip, if set, is told when the frames for the Sinks come later by d from now on
	// or, if that is negative, earlier. Only a line that covers its own jitter tells.
	Slip func(d time.Duration)
	// LSD is H.221's low-speed data, and FrameMode I.366.2's frame mode.
	LSD, FrameMode Data
	Log            *slog.Logger
}

// Data is a byte stream beside the audio. Either direction may be nil.
type Data struct {
	In  DataSource
	Out func(p []byte)
}

// A DataSource never blocks on a live line.
type DataSource interface {
	// Read copies waiting data into p and returns the count.
	Read(p []byte) int
	// Pending reports whether a stream that will end has more to give.
	Pending() bool
}

// Orders are what the station wants of a call. They state settings, not changes.
type Orders struct {
	// Hold keeps the call ringing.
	Hold bool
	// Loop asks the far end for a loop.
	Loop    bool
	Streams []StreamOrders
}

// StreamOrders are the Orders for one Stream.
type StreamOrders struct {
	Choice Choice
	// Send says that there is audio worth sending.
	Send bool
	// Alarm tells the far end of a fault in this end's equipment.
	Alarm bool
	// Steer asks an asynchronous stream to take its Source faster, in ppm.
	Steer float64
}
