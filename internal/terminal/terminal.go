package terminal

import (
	"errors"

	"github.com/j52/j52/isdn"
)

var errPending = errors.New("terminal: not built yet")

// DetectOctets is the most that Detect needs.
const DetectOctets = 1 << 17

// A Terminal is one end of a call. It is not safe for concurrent use.
type Terminal struct{}

// New returns a terminal at the start of a call.
func New(Config) (*Terminal, error) { return nil, errPending }

// Transmit fills tx with the next octet times, laid out like isdn.Block.Octets.
func (t *Terminal) Transmit(tx []byte) {}

// Receive takes the next octet times from the line.
func (t *Terminal) Receive(rx isdn.Block) {}

// Flush delivers what channel equalisation still holds, at the end of a line.
func (t *Terminal) Flush() {}

// Request changes the wish during a call.
func (t *Terminal) Request(Wish) error { return errPending }

// SetAlarm sets the terminal equipment alarm (TEA).
func (t *Terminal) SetAlarm(bool) {}

// Loop asks the far end for a loop.
func (t *Terminal) Loop(Loop) {}

// WantChannels returns the number of channels to keep connected.
func (t *Terminal) WantChannels() int { return 1 }

// Ready says that the programme mode is in force and being received.
func (t *Terminal) Ready() bool { return false }

// MultiframeRemaining returns the octet times to the next multiframe boundary, 0 on one.
func (t *Terminal) MultiframeRemaining() int { return 0 }

// Status fills s.
func (t *Terminal) Status(s *Status) {}

// Resolve returns the mode that a wish gives on a full line.
func Resolve(f Framing, channels int, restricted bool, w Wish) (Mode, error) {
	return Mode{}, errPending
}

// Rates lists in ascending order the MPEG bit rates that a line can carry.
func Rates(f Framing, channels int, restricted bool) []int { return nil }

// Detect finds the framing and width of a line file from its first octets.
func Detect(data []byte) (f Framing, channels int, ok bool) { return 0, 0, false }
