// Package simlink runs a whole link, from audio in to audio out, on a simulated
// clock. The benchmarks and the soak test measure it.
package simlink

import (
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/programme"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/impair"
	"github.com/j52/j52/isdn/memory"
)

// Config describes a Link.
type Config struct {
	// Wish.Channels is also the width of the line.
	Wish terminal.Wish
	// TwoWay lets the ends negotiate.
	TwoWay bool
	// Block is the octet times in a Step.
	Block  int
	Impair impair.Spec
	// Format and Fill are the input, and Audio hears the output.
	Format pcm.Format
	Fill   func(p []float32)
	Audio  func(f pcm.Format, p []float32)
}

// A Link is a calling end, a line and an answering end.
type Link struct {
	Sender           *programme.Sender
	Receiver         *programme.Receiver
	Caller, Answerer *terminal.Terminal
	// Line is the answering end's, where the faults are made.
	Line *impair.Line
	// Time is in octet times.
	Time int64

	near   isdn.Line
	config Config
	tx     []byte
	status terminal.Status
}

type input struct{ *Config }

func (in input) Format() pcm.Format { return in.Config.Format }

func (in input) Fill(p []float32) int {
	in.Config.Fill(p)
	return len(p)
}

// New returns a Link at the start of its call.
func New(c Config) (l *Link, err error) {
	width := c.Wish.Channels
	near, far := memory.PairBlock(width, c.Block)
	l = &Link{config: c, near: near, Line: impair.Wrap(far, c.Impair), tx: make([]byte, isdn.MaxBlock*width)}
	l.Sender = programme.NewSender(programme.SenderConfig{Input: input{&l.config}})
	l.Receiver = programme.NewReceiver(programme.Output{Audio: func(f pcm.Format, p []float32, startUp bool) {
		if c.Audio != nil && !startUp {
			c.Audio(f, p)
		}
	}}, true)
	l.Caller, err = terminal.New(terminal.Config{
		Channels: width, Sends: true, Receives: c.TwoWay, Caller: true, Wish: c.Wish, Source: l.Sender, Fits: l.Sender.Fits,
	})
	if err != nil {
		return nil, err
	}
	l.Answerer, err = terminal.New(terminal.Config{Channels: width, Sends: c.TwoWay, Receives: true, Sink: l.Receiver})
	return l, err
}

// Step carries one block each way.
func (l *Link) Step() error {
	if l.Caller.Ready() {
		l.Sender.Start()
	}
	if err := l.turn(l.near, l.Caller); err != nil {
		return err
	}
	l.Time += int64(l.config.Block)
	if l.Time%400 < int64(l.config.Block) {
		before := l.status.CRC4Errors
		if l.Answerer.Status(&l.status); l.status.CRC4Errors > before {
			l.Receiver.Errors()
		}
	}
	return l.turn(l.Line, l.Answerer)
}

func (l *Link) turn(line isdn.Line, t *terminal.Terminal) error {
	rx, due, err := line.Read()
	if err != nil {
		return err
	}
	t.Receive(rx)
	tx := l.tx[:due*l.config.Wish.Channels]
	t.Transmit(tx)
	return line.Write(tx)
}

// Run steps for some seconds.
func (l *Link) Run(seconds float64) error {
	for end := l.Time + int64(seconds*isdn.OctetRate); l.Time < end; {
		if err := l.Step(); err != nil {
			return err
		}
	}
	return nil
}

// Loop returns a Fill that plays some audio over and over.
func Loop(audio []float32) func(p []float32) {
	at := 0
	return func(p []float32) {
		for len(p) > 0 {
			n := copy(p, audio[at:])
			p, at = p[n:], (at+n)%len(audio)
		}
	}
}
