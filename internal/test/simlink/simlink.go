// Package simlink steps two J.52 sessions and their coders through a line in
// memory, in one goroutine and on no clock. The benchmarks measure it, to the octet.
package simlink

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/synth"
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/coder"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/internal/station"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/memory"
)

// Config describes a Pair.
type Config struct {
	// Width is the line's, by default Wish.Channels.
	Width   int
	Wish    terminal.Wish
	Fitting session.Fitting
	// TwoWay lets the ends negotiate.
	TwoWay bool
	// File makes it a line that does not run in real time.
	File bool
	// Block is the octet times in a Step.
	Block  int
	Impair impair.Spec
	// Send and Receive are the two ends' audio and data. Receive.Audio may be nil.
	Send    coder.SenderConfig
	Receive coder.ReceiverConfig
	// Tap, if set, may put something between the answering session and its decoder.
	Tap func(coding.Sink) coding.Sink
	// Damage, if set, may change each block on its way.
	Damage func(line []byte)
}

// A Pair is a calling end, a line and an answering end.
type Pair struct {
	Caller, Answerer *End
	Sender           *coder.Sender
	Receiver         *coder.Receiver
	// Line is the answering end's, where the faults are made.
	Line *impair.Line
	// Time is in octet times.
	Time int64
	// Outcome is the answering end's, once Finish has returned.
	Outcome j52call.Outcome
	block   int
}

// An End is one session.
type End struct {
	// Orders take effect at the next review, which also updates Status.
	Orders session.Orders
	Status session.Status
	Call   session.Call
	// reviewed is the call's time at the last review.
	reviewed time.Duration
}

// New returns a Pair at the start of its call.
func New(c Config) (l *Pair, err error) {
	if c.Receive.Audio == nil {
		c.Receive.Audio = func(pcm.Format, []float32, bool) {}
	}
	c.Receive.Live = !c.File
	near, far := memory.PairBlock(cmp.Or(c.Width, c.Wish.Channels), c.Block)
	l = &Pair{block: c.Block, Line: impair.Wrap(far, c.Impair), Sender: coder.NewSender(c.Send), Receiver: coder.NewReceiver(c.Receive)}
	discard := coder.NewReceiver(coder.ReceiverConfig{Audio: func(pcm.Format, []float32, bool) {}})
	l.Caller, err = l.newEnd(
		wire{Line: near, sends: true, receives: c.TwoWay, file: c.File, damage: c.Damage}, true,
		session.Stream{Source: l.Sender, Sink: discard, HasInput: true}, session.Choice{Wish: c.Wish, Fitting: c.Fitting})
	if err != nil {
		return nil, err
	}
	silence := coder.NewSender(coder.SenderConfig{Input: Endless(synth.Format, func(p []float32) { clear(p) })})
	var sink coding.Sink = l.Receiver
	if c.Tap != nil {
		sink = c.Tap(sink)
	}
	l.Answerer, err = l.newEnd(
		wire{Line: l.Line, sends: c.TwoWay, receives: true, file: c.File}, false, session.Stream{Source: silence, Sink: sink}, session.Choice{})
	return l, err
}

func (l *Pair) newEnd(w wire, caller bool, stream session.Stream, choice session.Choice) (*End, error) {
	port := j52call.NewPort(lines.Over(w, lines.Config{Dials: caller, Sends: caller}), j52call.Probe{Ended: func(o j52call.Outcome) { l.Outcome = o }})
	call, err := port.Connect(context.Background())
	if err != nil {
		return nil, err
	}
	e := &End{Call: call}
	e.Orders.Streams = []session.StreamOrders{{Choice: choice, Send: caller}}
	e.Status.Streams = make([]session.StreamStatus, 1)
	stream.Log = slog.New(slog.DiscardHandler)
	if err := call.Start([]session.Stream{stream}, e.Orders); err != nil {
		return nil, err
	}
	return e, e.Review()
}

// Review gives the session its Orders now.
func (e *End) Review() error {
	e.reviewed = e.Call.Elapsed()
	return e.Call.Review(e.Orders, &e.Status)
}

func (e *End) step() error {
	if e.Call.Elapsed()-e.reviewed >= station.Tick {
		if err := e.Review(); err != nil {
			return err
		}
	}
	return e.Call.Step()
}

// Step carries one block each way. Its error is session.ErrDone at the end of the input.
func (l *Pair) Step() error {
	err := l.Caller.step()
	l.Time += int64(l.block)
	return cmp.Or(l.Answerer.step(), err)
}

// Run steps for some seconds.
func (l *Pair) Run(seconds float64) error {
	for end := l.Time + int64(seconds*isdn.OctetRate); l.Time < end; {
		if err := l.Step(); err != nil {
			return err
		}
	}
	return nil
}

// Finish steps to the end of the input, and delivers the last of it.
func (l *Pair) Finish() (err error) {
	for err == nil {
		err = l.Step()
	}
	if !errors.Is(err, session.ErrDone) {
		return err
	}
	return l.Answerer.Call.End(nil, &l.Answerer.Status)
}

// A wire is a line with the directions asked for, and its own port.
type wire struct {
	isdn.Line
	sends, receives, file bool
	damage                func(line []byte)
}

func (w wire) Connect(context.Context) (isdn.Line, error) { return w, nil }

func (w wire) Info() isdn.Info {
	info := w.Line.Info()
	info.Sends, info.Receives, info.RealTime = w.sends, w.receives, !w.file
	return info
}

func (w wire) Write(tx []byte) error {
	if w.damage != nil {
		w.damage(tx)
	}
	return w.Line.Write(tx)
}

// Endless returns an Input that never ends.
func Endless(f pcm.Format, fill func(p []float32)) coder.Input { return endless{f, fill} }

type endless struct {
	format pcm.Format
	fill   func(p []float32)
}

func (in endless) Format() pcm.Format { return in.format }

func (in endless) Fill(p []float32) int {
	in.fill(p)
	return len(p)
}

// Loop returns a function that plays some audio over and over.
func Loop(audio []float32) func(p []float32) {
	at := 0
	return func(p []float32) {
		for len(p) > 0 {
			n := copy(p, audio[at:])
			p, at = p[n:], (at+n)%len(audio)
		}
	}
}

// Programme returns a ReceiverConfig that leaves out the start-up audio.
func Programme(audio func(f pcm.Format, p []float32)) coder.ReceiverConfig {
	return coder.ReceiverConfig{Audio: func(f pcm.Format, p []float32, startUp bool) {
		if audio != nil && !startUp {
			audio(f, p)
		}
	}}
}
