// Package memory joins two lines back to back, for simulations that run in one
// goroutine and on no clock.
package memory

import (
	"errors"
	"fmt"
	"io"

	"github.com/j52/j52/isdn"
)

const (
	// pairBlock is the octet times that each Read of a Pair asks for: 10 ms.
	pairBlock = 80
	// capacity bounds the octet times on their way in one direction.
	capacity = 4 * isdn.MaxBlock
)

var errClosed = errors.New("the line is closed")

// Pair returns the two ends of a perfect duplex line. Read never waits: it
// returns what the other end has written, and asks for 80 octet times (10 ms),
// or fewer once the other end has stopped reading. One goroutine must drive both
// ends. Pair panics unless channels is 1 to isdn.MaxChannels.
func Pair(channels int) (a, b isdn.Line) { return PairBlock(channels, pairBlock) }

// PairBlock is Pair with each Read asking for block octet times, which must be 1
// to isdn.MaxBlock.
func PairBlock(channels, block int) (a, b isdn.Line) {
	if channels < 1 || channels > isdn.MaxChannels || block < 1 || block > isdn.MaxBlock {
		panic(fmt.Sprintf("memory: no line has %d channels and blocks of %d", channels, block))
	}
	var ends [2]end
	for i := range ends {
		ends[i] = end{
			channels: channels,
			block:    block,
			far:      &ends[1-i],
			queue:    make([]byte, 0, capacity*channels),
			rx:       make([]byte, isdn.MaxBlock*channels),
		}
	}
	return &ends[0], &ends[1]
}

type end struct {
	channels, block int
	far             *end
	queue           []byte // written by the far end
	rx              []byte
	closed          bool
}

func (e *end) Info() isdn.Info {
	return isdn.Info{Channels: e.channels, Sends: true, Receives: true, Peer: "memory"}
}

func (e *end) Read() (isdn.Block, int, error) {
	switch {
	case e.closed:
		return isdn.Block{}, 0, errClosed
	case e.far.closed && len(e.queue) == 0:
		return isdn.Block{}, 0, io.EOF
	}
	n := copy(e.rx, e.queue)
	e.queue = e.queue[:copy(e.queue, e.queue[n:])]
	return isdn.Block{Octets: e.rx[:n]}, min(e.block, e.far.room()/e.channels), nil
}

func (e *end) room() int { return cap(e.queue) - len(e.queue) }

func (e *end) Write(tx []byte) error {
	switch {
	case e.closed:
		return errClosed
	case len(tx)%e.channels != 0:
		return fmt.Errorf("%d octets do not divide among %d channels", len(tx), e.channels)
	case e.far.closed:
		return nil
	case len(tx) > e.far.room():
		return errors.New("the line is full: the other end is not reading")
	}
	e.far.queue = append(e.far.queue, tx...)
	return nil
}

func (e *end) Want(int)            {}
func (e *end) Status() isdn.Status { return isdn.Status{} }

func (e *end) Close() error {
	e.closed = true
	return nil
}
