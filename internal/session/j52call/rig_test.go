package j52call_test

import (
	"math"
	"slices"
	"testing"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/test/simlink"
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
	testing.TB
	*simlink.Pair
	// damage, if set, may change each block of the line.
	damage func(tick int, line []byte)
	ticks  int
	// deaf stops the rig from keeping what arrives.
	deaf bool

	// left is the first channel of what was heard, and seconds its length.
	left    []float32
	seconds float64
	frames  [][]byte
	data    []byte
}

// tick is the octet times in a step of a rig.
const tick = 40

func newRig(tb testing.TB, channels int, wish terminal.Wish, send coder.SenderConfig) *rig {
	tb.Helper()
	return newRigOf(tb, simlink.Config{Width: channels, Wish: wish, Send: send})
}

// newRigOf returns once the programme has begun to go out.
func newRigOf(tb testing.TB, c simlink.Config) *rig {
	tb.Helper()
	r := &rig{TB: tb}
	c.Block, c.Receive = tick, coder.ReceiverConfig{Audio: r.hear, Frame: r.keepFrame, Data: r.keepData}
	c.Damage = func(line []byte) {
		r.ticks++
		if r.damage != nil {
			r.damage(r.ticks, line)
		}
	}
	var err error
	r.Pair, err = simlink.New(c)
	r.must(err)
	for !r.Caller.Status.Streams[0].Started {
		r.must(r.Step())
		r.must(r.Caller.Review())
	}
	r.ticks = 0
	return r
}

func (r *rig) must(err error) {
	if err != nil {
		r.Helper()
		r.Fatal(err)
	}
}

func (r *rig) hear(f pcm.Format, p []float32, startUp bool) {
	if r.deaf || startUp {
		return
	}
	for i := 0; i < len(p); i += f.Channels {
		r.left = append(r.left, p[i])
	}
	r.seconds += float64(len(p)/f.Channels) / float64(f.Rate)
}

func (r *rig) keepFrame(frame []byte) {
	if !r.deaf {
		r.frames = append(r.frames, slices.Clone(frame))
	}
}

func (r *rig) keepData(p []byte) {
	if !r.deaf {
		r.data = append(r.data, p...)
	}
}

func (r *rig) request(w terminal.Wish) {
	r.Caller.Orders.Streams[0].Choice.Wish = w
	r.must(r.Caller.Review())
}

// heard describes the audio that arrives.
func (r *rig) heard() string {
	r.must(r.Answerer.Review())
	return r.Answerer.Status.Streams[0].Receive.Text
}

func (r *rig) run(seconds float64) { r.must(r.Run(seconds)) }
func (r *rig) finish()             { r.must(r.Finish()) }

func peak(p []float32) (top float64) {
	for _, x := range p {
		top = max(top, math.Abs(float64(x)))
	}
	return top
}

func mpeg(layer, channels, fec int) terminal.Wish {
	return terminal.Wish{Coding: terminal.MPEG, Layer: layer, Channels: channels, FEC: fec}
}
