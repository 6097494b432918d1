// Package pattern sends a test pattern on an isdn.Line and checks the one that
// comes back. Each channel carries words of four octets: a marker with the
// channel's number, and the count of words since the line began. So a receiver
// can tell a lost, repeated or damaged octet, a swapped channel, and the skew.
package pattern

import (
	"fmt"
	"sync"

	"github.com/j52/j52/isdn"
)

const (
	wordLen = 4
	marker  = 0x80
	// lockWords in a row must be right before a channel counts as received.
	lockWords = 4
)

// Octet returns what a channel carries at an octet time. Bit 8 is always set, so
// the pattern passes at 56 kbit/s, and it is never idle.
func Octet(channel, time int) byte {
	if place := time % wordLen; place > 0 {
		return byte(time/wordLen>>(6*(wordLen-1-place)))&0x3F<<1 | 1
	}
	return marker | byte(channel)<<1 | 1
}

// A Channel is what has been received on one channel.
type Channel struct {
	// Locked says that the pattern of the far end's channel From is arriving,
	// Delay octet times after it was sent by the two ends' own counts.
	Locked      bool
	From, Delay int
	// Good counts the octets that were right, and Breaks the losses of lock.
	Good, Breaks int
	// Lost counts the octets that the line marked as lost.
	Lost int
	Down bool

	recent [wordLen * lockWords]byte
}

func (c *Channel) receive(o byte, time int) {
	copy(c.recent[:], c.recent[1:])
	c.recent[len(c.recent)-1] = o
	if c.Locked && o == Octet(c.From, time-c.Delay) {
		c.Good++
		return
	}
	if c.Locked {
		c.Locked = false
		c.Breaks++
	}
	r := c.recent
	from, sent := int(r[0]&^marker>>1), (int(r[1]>>1)<<12|int(r[2]>>1)<<6|int(r[3]>>1))*wordLen
	for i, o := range r {
		if o != Octet(from, sent+i) {
			return
		}
	}
	c.Locked, c.From, c.Delay = true, from, time-(sent+len(r)-1)
}

// An End runs the pattern on a line.
type End struct {
	isdn.Line
	tx       []byte
	sent     int
	mu       sync.Mutex
	received int
	channels []Channel
}

// New returns an End that has yet to read the line.
func New(l isdn.Line) *End {
	width := l.Info().Channels
	return &End{Line: l, tx: make([]byte, isdn.MaxBlock*width), channels: make([]Channel, width)}
}

// Step reads and writes once.
func (e *End) Step() error {
	rx, due, err := e.Read()
	if err != nil {
		return err
	}
	width := len(e.channels)
	if due > isdn.MaxBlock || len(rx.Octets) > len(e.tx) || len(rx.Octets)%width != 0 {
		return fmt.Errorf("read %d octets on %d channels, with %d due", len(rx.Octets), width, due)
	}
	if err := e.check(rx); err != nil {
		return err
	}
	tx := e.tx[:due*width]
	for i := range tx {
		tx[i] = Octet(i%width, e.sent+i/width)
	}
	e.sent += due
	return e.Write(tx)
}

func (e *End) check(rx isdn.Block) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	width := len(e.channels)
	for i, o := range rx.Octets {
		c := &e.channels[i%width]
		c.Down = rx.Down>>(i%width)&1 != 0
		lost := len(rx.Lost) > 0 && rx.Lost[i]
		if lost {
			c.Lost++
		}
		if (lost || c.Down) && o != isdn.Idle {
			return fmt.Errorf("channel %d is lost or down, but reads %#x", i%width, o)
		}
		c.receive(o, e.received+i/width)
	}
	e.received += len(rx.Octets) / width
	return nil
}

// Received returns the octet times read so far, and each channel's findings.
// Any goroutine may call it.
func (e *End) Received() (int, []Channel) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.received, append([]Channel(nil), e.channels...)
}

// Locked returns the number of channels on which the pattern is arriving.
func (e *End) Locked() (n int) {
	_, channels := e.Received()
	for _, c := range channels {
		if c.Locked {
			n++
		}
	}
	return n
}
