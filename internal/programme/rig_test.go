package programme

import (
	"math"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

var stereo48 = pcm.Format{Rate: 48000, Channels: 2}

// A recording is an Input that ends.
type recording struct {
	format  pcm.Format
	samples []float32
}

func (r *recording) Format() pcm.Format { return r.format }

func (r *recording) Fill(p []float32) int {
	n := copy(p, r.samples)
	r.samples = r.samples[n:]
	return n
}

// A rig is a one-way link on no clock.
type rig struct {
	sender   *Sender
	receiver *Receiver
	tx, rx   *terminal.Terminal
	line     []byte
	// damage, if set, may change each block of the line.
	damage func(tick int, line []byte)
	ticks  int
	status terminal.Status

	// left is the first channel of what was heard, and seconds its length.
	left    []float32
	seconds float64
	frames  [][]byte
	data    []byte
}

// tick is the octet times in a step of a rig.
const tick = 40

func newRig(tb testing.TB, channels int, wish terminal.Wish, c SenderConfig) *rig {
	tb.Helper()
	r := &rig{sender: NewSender(c), line: make([]byte, tick*channels)}
	r.receiver = NewReceiver(Output{
		Audio: func(f pcm.Format, p []float32, _ bool) {
			for i := 0; i < len(p); i += f.Channels {
				r.left = append(r.left, p[i])
			}
			r.seconds += float64(len(p)/f.Channels) / float64(f.Rate)
		},
		Frame: func(frame []byte) { r.frames = append(r.frames, append([]byte(nil), frame...)) },
		Data:  func(p []byte) { r.data = append(r.data, p...) },
	}, true)
	var err error
	if r.tx, err = terminal.New(terminal.Config{Channels: channels, Sends: true, Caller: true, Wish: wish, Source: r.sender, Fits: r.sender.Fits}); err != nil {
		tb.Fatal(err)
	}
	if r.rx, err = terminal.New(terminal.Config{Channels: channels, Receives: true, Sink: r.receiver}); err != nil {
		tb.Fatal(err)
	}
	for !r.tx.Ready() {
		r.step()
	}
	r.sender.Start()
	r.ticks = 0
	return r
}

func (r *rig) step() {
	r.tx.Transmit(r.line)
	if r.ticks++; r.damage != nil {
		r.damage(r.ticks, r.line)
	}
	r.rx.Receive(isdn.Block{Octets: r.line})
	before := r.status.CRC4Errors
	if r.rx.Status(&r.status); r.status.CRC4Errors > before {
		r.receiver.Errors()
	}
}

func (r *rig) run(seconds float64) {
	for range int(seconds * isdn.OctetRate / tick) {
		r.step()
	}
}

func (r *rig) finish() {
	for !r.sender.Done() {
		r.step()
	}
	r.run(0.1)
	r.rx.Flush()
	r.receiver.End()
}

func peak(p []float32) (top float64) {
	for _, x := range p {
		top = max(top, math.Abs(float64(x)))
	}
	return top
}

func mpeg(layer, channels, fec int) terminal.Wish {
	return terminal.Wish{Coding: terminal.MPEG, Layer: layer, Channels: channels, FEC: fec}
}
