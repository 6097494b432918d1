package g704

import (
	"bytes"
	"fmt"
	"io"
	"math/bits"
	"os"

	"github.com/j52/j52/isdn"
)

// writeFrames is what a Writer asks for at a time: 30 ms, a whole number of
// multiframes of either kind.
const writeFrames = 240

// A Writer is a send-only Line that runs as fast as it is written. It sends the
// CRC-4 multiframe on an E1 and the 24-frame multiframe on a T1.
type Writer struct {
	w      io.Writer
	format *format
	phase  int
	check  checker
	link   byte
	out    []byte
	// The top spare bits of carry did not fill an octet.
	carry byte
	spare int
	err   error
}

// NewWriter returns a Line that writes to w. Closing it does not close w.
func NewWriter(w io.Writer, k Kind) (*Writer, error) {
	f := map[Kind]*format{E1: e1CRC4, T1: t1Extended}[k]
	if f == nil {
		return nil, fmt.Errorf("g704: kind %d is neither E1 nor T1", k)
	}
	return &Writer{w: w, format: f, link: linkIdle, out: make([]byte, 0, isdn.MaxBlock*k.frameBits()/8+1)}, nil
}

// Info describes the circuit.
func (w *Writer) Info() isdn.Info {
	return isdn.Info{Channels: w.format.kind.channels(), Bearer: isdn.Multirate, Sends: true}
}

// Read receives nothing, and asks for more to send.
func (w *Writer) Read() (isdn.Block, int, error) {
	if w.err != nil {
		return isdn.Block{}, 0, w.err
	}
	return isdn.Block{}, writeFrames, nil
}

// Write frames any whole number of octet times. On an E1 it ignores channel 0.
func (w *Writer) Write(tx []byte) error {
	k := w.format.kind
	if w.err != nil {
		return w.err
	}
	if len(tx)%k.channels() != 0 {
		return fmt.Errorf("g704: %d octets are not whole frames of %d time slots", len(tx), k.channels())
	}
	w.out = w.out[:0]
	for ; len(tx) > 0; tx = tx[k.channels():] {
		w.frame(tx[k.channels()-k.payload() : k.channels()])
	}
	if _, err := w.w.Write(w.out); err != nil {
		w.err = fmt.Errorf("writing the %v line: %w", k, err)
	}
	return w.err
}

func (w *Writer) frame(payload []byte) {
	f := w.format
	head := f.words[w.phase].value
	switch f.words[w.phase].role {
	case checkBit:
		head |= w.check.next()
	case dataLink:
		head |= w.link & firstBit
		w.link = bits.RotateLeft8(w.link, 1)
	}
	w.check.add(f, w.phase, head, payload)
	w.phase = (w.phase + 1) % len(f.words)

	w.carry |= head >> w.spare
	w.spare += f.kind.headBits()
	if w.spare == 8 {
		w.out = append(append(w.out, w.carry), payload...)
		w.carry, w.spare = 0, 0
		return
	}
	for _, b := range payload {
		w.out = append(w.out, w.carry|b>>w.spare)
		w.carry = b << (8 - w.spare)
	}
}

// Want does nothing: every time slot is always there.
func (w *Writer) Want(int) {}

// Status is always clear.
func (w *Writer) Status() isdn.Status { return isdn.Status{} }

// Close fills the last multiframe with idle frames, so that the file ends on an
// octet and another can be joined to it.
func (w *Writer) Close() error {
	if w.err == os.ErrClosed { //nolint:errorlint // Only this method sets it bare.
		return nil
	}
	err := w.err
	if n := len(w.format.words) - w.phase; w.phase > 0 {
		err = w.Write(bytes.Repeat([]byte{isdn.Idle}, n*w.format.kind.channels()))
	}
	w.err = os.ErrClosed
	return err
}
