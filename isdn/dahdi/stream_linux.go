package dahdi

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/card"
)

const (
	// block is the size of the driver's buffers: 10 ms, so that its 32 ride
	// out a reader that is 320 ms late.
	block = 80
	// startAttempts bounds the tries at starting all slots between two ticks.
	startAttempts = 200
	// interruptTime is allowed for an interrupt on another processor to serve all
	// of a span's receivers and transmitters. Drivers take those in either order,
	// and some cancel echoes or talk to the card in between.
	interruptTime = 200 * time.Microsecond
)

var (
	idle          = bytes.Repeat([]byte{isdn.Idle}, block)
	errCannotSync = errors.New("this machine is too busy to start the time slots in step")
)

// A stream is some time slots of one span. Each has its own descriptor and
// buffers, but the driver serves them all in one tick each millisecond. So if
// they start in the same tick and move a block each in turn, they stay aligned.
type stream struct {
	channels []channel
	seen     events
	// A tick on another processor may have reached only some of the slots.
	// These count the ones that have moved the current block.
	read, written int
	in            []byte // the current block, interleaved
	scratch       [block]byte
}

func (s *span) Stream(slots []int) (card.Stream, error) {
	st := &stream{in: make([]byte, block*len(slots))}
	buffers := bufferInfo{txbufpolicy: policyImmediate, numbufs: maxBuffers, bufsize: block}
	for _, slot := range slots {
		// Leaving audio mode turns off gains, conferences and echo cancelling.
		c, err := openChannel(s.channels[slot], buffers, setting{ioctlAudioMode, 0}, setting{ioctlBufferEvents, 1})
		if err != nil {
			return nil, errors.Join(fmt.Errorf("time slot %d: %w", slot, err), st.Close())
		}
		st.channels = append(st.channels, c)
	}
	return st, nil
}

func (st *stream) Start(lead int, flush bool) error {
	for range startAttempts {
		inStep, err := st.begin(lead, flush)
		if err != nil {
			return err
		}
		if !inStep {
			continue
		}
		st.written, st.seen = 0, st.seen&(1<<eventOverrun)
		if flush {
			st.read, st.seen = 0, 0
		}
		for _, c := range st.channels[1:] {
			if err := st.sendIdle(c, lead-block, (lead-1)/block); err != nil {
				return err
			}
		}
		return nil
	}
	return errCannotSync
}

// begin starts every transmitter, and every receiver if flush is set, and
// reports whether all that fell between two ticks. The driver shows no count of
// ticks, so the first slot is the witness: its lead fills all its buffers, and
// the first holds one octet, so any tick frees it. The others get one block.
func (st *stream) begin(lead int, flush bool) (bool, error) {
	witness := st.channels[0]
	err := st.flush(flushWrite)
	if err == nil {
		err = errors.Join(st.sendIdle(witness, 1, 1), st.sendIdle(witness, lead-1, maxBuffers-1))
	}
	st.outwait() // for a tick that has passed the witness
	for _, c := range st.channels[1:] {
		err = errors.Join(err, st.sendIdle(c, block, 1))
	}
	if flush && err == nil {
		err = st.flush(flushRead)
	}
	st.outwait() // for one that has yet to reach it
	return len(st.channels) == 1 || !witness.Ready(unix.POLLOUT), err
}

// sendIdle spreads some octets of idle over some buffers.
func (st *stream) sendIdle(c channel, octets, buffers int) error {
	for ; buffers > 0; buffers-- {
		n := octets / buffers
		if _, err := c.write(idle[:n], &st.seen); err != nil {
			return err
		}
		octets -= n
	}
	return nil
}

func (st *stream) flush(what int32) error {
	for _, c := range st.channels {
		if err := card.Ioctl(c.Num(), ioctlFlush, &what); err != nil {
			return err
		}
	}
	return nil
}

// outwait spins for interruptTime, since a sleep would last until the next tick.
func (st *stream) outwait() {
	for start := time.Now(); len(st.channels) > 1 && time.Since(start) < interruptTime; {
		continue
	}
}

func (st *stream) Wait(d time.Duration) { st.channels[len(st.channels)-1].Wait(d) }

func (st *stream) Read(p []byte) (int, error) {
	n, width := 0, len(st.channels)
	for len(p)-n >= len(st.in) {
		got, err := st.channels[st.read].read(st.scratch[:], &st.seen)
		if err != nil {
			return n, err
		}
		if got == 0 {
			break
		}
		for t, o := range st.scratch {
			st.in[t*width+st.read] = o
		}
		st.read++
		if st.read == width {
			st.read, n = 0, n+copy(p[n:], st.in)
		}
	}
	switch {
	case st.seen&(1<<eventOverrun) != 0:
		return n, card.ErrOverrun
	case st.seen&(1<<eventUnderrun) != 0:
		return n, card.ErrUnderrun
	}
	return n, nil
}

func (st *stream) Write(p []byte) (int, error) {
	n, width := 0, len(st.channels)
	for len(p)-n >= len(st.in) {
		for t := range st.scratch {
			st.scratch[t] = p[n+t*width+st.written]
		}
		if put, err := st.channels[st.written].write(st.scratch[:], &st.seen); put == 0 {
			return n, err
		}
		st.written++
		if st.written == width {
			st.written, n = 0, n+len(st.in)
		}
	}
	return n, nil
}

func (st *stream) Close() error {
	var errs []error
	for _, c := range st.channels {
		errs = append(errs, c.Close())
	}
	return errors.Join(errs...)
}
