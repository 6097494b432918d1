package station

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

const (
	// reviewEvery is the octet times, 50 ms, between a call's looks at its state.
	reviewEvery = 400
	// multiframe is the octet times in an H.221 multiframe.
	multiframe = 1280
	// shortestTail is the least idle line after the last frame: the two
	// sub-multiframes that carry and check its end.
	shortestTail = 320
)

// A call runs the terminals of one connected line, on that line's goroutine.
type call struct {
	station *Station
	link    *link
	line    *lines.Call
	info    isdn.Info
	legs    []*leg
	// control runs time slot 1 of a flexibly multiplexed circuit.
	control  *circuit.Control
	tx, idle []byte
	// clock counts octet times, and reviewed is its value at the last review.
	clock, reviewed int64
	version         uint64
	// tail is the octet times still to send after the programme, once that is over.
	tail   int
	ending bool
	onAir  atomic.Bool
	// down and alarm are what the line last said of itself.
	down  uint32
	alarm bool

	// These need the Station's lock.
	view    callView
	ringing bool
	// good is when it last carried the programme, and sounded when that was not silent.
	good, sounded time.Time
	// unsound is when it last had a fault, and lostAir when another call took over.
	unsound, lostAir time.Time
}

func newCall(l *link, line *lines.Call) (*call, error) {
	s, now := l.station, time.Now()
	c := &call{station: s, link: l, line: line, info: line.Info(), unsound: now}
	c.idle = bytes.Repeat([]byte{isdn.Idle}, isdn.MaxBlock*c.info.Channels)
	c.tx = bytes.Clone(c.idle)
	c.version = s.version.Load() - 1
	control := circuit.Config{E1: line.E1, TwoWay: c.info.Sends && c.info.Receives, Outputs: len(s.strands)}
	for _, t := range s.strands {
		g, err := newLeg(c, t)
		if err != nil {
			return nil, err
		}
		c.legs = append(c.legs, g)
		if g.tx != nil {
			control.Send = append(control.Send, circuit.Claim{Name: t.Name, Slots: t.Slots, Layer: g.wish.Layer, SampleRate: g.wish.SampleRate})
		}
	}
	if s.config.Flexible {
		var err error
		if c.control, err = circuit.NewControl(control); err != nil {
			return nil, fatal{err}
		}
	}
	c.view = callView{began: now, at: now, legs: make([]legView, len(c.legs))}
	return c, nil
}

// run returns nil if ctx ends or the call is spare, errDone when the programme
// has all been sent, io.EOF if the far end clears, and otherwise why it failed.
func (c *call) run(ctx context.Context) (err error) {
	s := c.station
	s.mu.Lock()
	c.link.call, s.trouble = c, ""
	s.calls++
	c.ringing = !s.caller() && c.info.Sends && (s.config.ManualAnswer || s.switches.hungUp)
	ringing := c.ringing
	s.mu.Unlock()
	defer func() { err = c.finish(err) }()
	if len(s.links) == 1 {
		s.claimAir(c, false)
	}

	for ctx.Err() == nil {
		rx, due, err := c.line.Read()
		if err != nil {
			return err
		}
		if c.clock-c.reviewed >= reviewEvery || c.version != s.version.Load() {
			var spare bool
			if ringing, spare, err = c.review(); spare || err != nil {
				return err
			}
		}
		tx := c.idle[:due*c.info.Channels]
		if !ringing {
			c.receive(rx)
			tx = c.transmit(due)
		}
		if c.info.Sends {
			c.clock += int64(due)
			if err := c.line.Write(tx); err != nil {
				return c.named(err)
			}
		} else {
			c.clock += int64(len(rx.Octets) / c.info.Channels)
		}
		if c.ending && c.tail <= 0 {
			return errDone
		}
	}
	return nil
}

func (c *call) named(err error) error { return fmt.Errorf("%s: %w", c.link.portSpec, err) }

func (c *call) receive(rx isdn.Block) {
	if len(rx.Octets) == 0 {
		return
	}
	c.down = rx.Down
	if c.control != nil && c.control.Receive(rx) {
		for i, g := range c.legs {
			g.receiveOn(c.control.Slots(i))
		}
	}
	for _, g := range c.legs {
		g.receive(rx)
	}
}

// transmit returns the octet times that are due, or at the end of a file fewer.
func (c *call) transmit(due int) []byte {
	if !c.info.Sends {
		return nil
	}
	if c.ending && !c.info.RealTime {
		due = min(due, c.tail)
	}
	tx := c.tx[:due*c.info.Channels]
	if c.control != nil {
		c.control.Transmit(tx)
	}
	done := c.station.caller()
	for _, g := range c.legs {
		g.transmit(tx, due)
		done = done && g.done()
	}
	if c.ending {
		c.tail -= due
	} else if done {
		return c.beginTail(tx)
	}
	return tx
}

// beginTail plans the end of the line once the last frame is in tx. A framed
// line runs on to the end of a multiframe, and an unframed file stops at once.
func (c *call) beginTail(tx []byte) []byte {
	g := c.legs[0]
	c.ending = true
	switch {
	case c.line.Framing != terminal.None:
		if c.tail = g.tx.MultiframeRemaining(); c.tail < shortestTail {
			c.tail += multiframe
		}
		if g.strand.LSD.In != "" {
			c.tail += multiframe
		}
	case c.info.RealTime:
		c.tail = shortestTail
	case g.txTap == nil && c.info.Bearer != isdn.Restricted:
		spare := min(g.sender.Idle(), len(tx))
		if !c.line.Exact {
			spare -= spare % c.info.Channels
		}
		return tx[:len(tx)-spare]
	}
	return tx
}

// finish delivers what the terminals still hold, and hands the counts on.
func (c *call) finish(err error) error {
	s := c.station
	for _, g := range c.legs {
		g.flush()
	}
	if _, _, failed := c.review(); failed != nil {
		err = failed
	}
	if errors.Is(err, io.EOF) && !c.info.Sends {
		err = c.judgeFile()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.link.call = nil; !c.good.IsZero() || s.last.Length == 0 {
		s.last = c.summary()
	}
	s.past.add(c.view.counts())
	for i, t := range s.strands {
		t.past.add(c.view.legs[i].counts())
	}
	s.done = s.done || errors.Is(err, errDone)
	if s.air == c {
		s.air = nil
	}
	return err
}

// judgeFile says why a line file that has been read to its end gave no audio.
func (c *call) judgeFile() error {
	for _, g := range c.legs {
		if g.view.receive.Samples > 0 {
			if g.cut {
				g.strand.log.Warn("the line stops in the middle of a frame: it may be truncated")
			}
			return io.EOF
		}
	}
	t := &c.legs[0].view.terminal
	switch {
	case c.control != nil && c.control.Fault() != "":
		return c.named(errors.New(c.control.Fault()))
	case c.line.Framing == terminal.None:
		return c.named(errors.New("no MPEG-1 audio found"))
	case t.CRC4Blocks == 0:
		return c.named(fmt.Errorf("no H.221 framing found on %d channels: leave out -B to have the count found", c.info.Channels))
	case t.Fault != "":
		return c.named(fmt.Errorf("no audio found: %s", t.Fault))
	}
	return c.named(errors.New("the line is framed but ends before any audio: it may be truncated"))
}
