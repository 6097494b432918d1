package j52call

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

const (
	// multiframe is the octet times in an H.221 multiframe.
	multiframe = 1280
	// shortestTail is the least idle line after the last frame: the two
	// sub-multiframes that carry and check its end.
	shortestTail = 320
	// longPause is the octet times, 0.5 s, with no octets after which the outputs have fallen silent.
	longPause = isdn.OctetRate / 2
	// ringTime is the octet times, 0.5 s, of nothing but idle line after which the
	// far end is taken to be ringing. One that has answered sends framing at once.
	ringTime = isdn.OctetRate / 2
)

// A call runs the terminals of one connected line.
type call struct {
	line     *lines.Connection
	settings lines.Config
	probe    Probe
	info     isdn.Info
	streams  []*stream
	// slotOne runs time slot 1 of a flexibly multiplexed circuit.
	slotOne  *circuit.Control
	tx, idle []byte
	// clock counts octet times, and lastBlock is its value when octets last arrived.
	clock, lastBlock int64
	// lossUntil is the time up to which a CRC4 error is put down to known loss.
	lossUntil int64
	// held says that this end has not answered yet.
	held bool
	// answered says that the far end has sent something, and idleHeard counts the
	// octet times of idle line until then.
	answered  bool
	idleHeard int
	// ending says that the programme is over, with tail octet times still to send.
	ending bool
	tail   int
	// down and alarm are what the line last said of itself.
	down        uint32
	alarm, deaf bool
	// whole says that the line waits out outages, and slips follows its timing.
	whole bool
	slips slipMeter
	// now is the time since the call began, and readAt its value at the last Read.
	now    func() time.Duration
	readAt time.Duration
	// written counts the octet times sent.
	written int64
}

func (c *call) Info() session.Info {
	return session.Info{
		Shape: session.Shape{Framing: c.line.Framing, Channels: c.info.Channels, Bearer: c.info.Bearer},
		Peer:  c.info.Peer, Encrypted: c.info.Encrypted, Sends: c.info.Sends, RealTime: c.info.RealTime, Fitted: true,
	}
}

func (c *call) Start(streams []session.Stream, o session.Orders) error {
	c.held = o.Hold
	// Only a framed call that was dialled can tell ringing from anything else.
	c.answered = !c.settings.Dials || c.settings.Leased() || c.line.Framing == terminal.None
	config := circuit.Config{E1: c.line.E1, TwoWay: c.info.Sends && c.info.Receives, Outputs: len(streams)}
	for i, given := range streams {
		s, err := newStream(c, given, o.Streams[i])
		if err != nil {
			return err
		}
		c.streams = append(c.streams, s)
		if s.tx != nil {
			config.Send = append(config.Send, circuit.Claim{Name: s.Name, Slots: s.Slots, Layer: s.wish.Layer, SampleRate: s.wish.SampleRate})
		}
	}
	c.askWhole()
	if !c.settings.Flexible {
		return nil
	}
	var err error
	c.slotOne, err = circuit.NewControl(config)
	if err != nil {
		return session.Fatal{Err: err}
	}
	return nil
}

func (c *call) Elapsed() time.Duration { return time.Duration(c.clock) * isdn.OctetTime }

func (c *call) Step() error {
	rx, due, err := c.line.Read()
	if err != nil {
		return err
	}
	passed, tx := due, c.idle[:due*c.info.Channels]
	if c.line.Transport != nil {
		passed = c.followTransport(rx)
	}
	if !c.held {
		c.receive(rx)
		tx = c.transmit(due)
	}
	if !c.info.Sends {
		c.clock += int64(len(rx.Octets) / c.info.Channels)
		return nil
	}
	c.clock += int64(passed)
	c.written += int64(len(tx) / c.info.Channels)
	if err := c.line.Write(tx); err != nil {
		return c.named(err)
	}
	if c.ending && c.tail <= 0 && !c.unconfirmed() {
		return session.ErrDone
	}
	return nil
}

func (c *call) named(err error) error { return fmt.Errorf("%s: %w", c.settings.Spec, err) }

func (c *call) receive(rx isdn.Block) {
	if len(rx.Octets) == 0 {
		return
	}
	// A packet line waits for packets that may only be held up. When it gives up,
	// the last of the old audio comes out with the first of the loss.
	gaveUp := c.clock-c.lastBlock >= longPause && len(rx.Lost) > 0 && rx.Lost[len(rx.Lost)-1]
	c.down, c.lastBlock = rx.Down, c.clock
	if c.line.Checked && slices.Contains(rx.Lost, true) {
		c.lossUntil = c.clock + multiframe
	}
	if !c.answered {
		c.answered = !bytes.Equal(rx.Octets, c.idle[:len(rx.Octets)])
		if !slices.Contains(rx.Lost, true) {
			c.idleHeard += len(rx.Octets) / c.info.Channels
		}
	}
	if c.slotOne != nil && c.slotOne.Receive(rx) {
		for i, s := range c.streams {
			s.receiveOn(c.slotOne.Slots(i))
		}
	}
	for _, s := range c.streams {
		s.unpacker.stale = gaveUp && c.info.Sends
		s.receive(rx)
	}
}

// transmit returns the octet times that are due, or at the end of a file fewer.
func (c *call) transmit(due int) []byte {
	if !c.info.Sends {
		return nil
	}
	// A long wait for confirmation must add no idle line, which would be played as silence.
	if c.ending && (!c.info.RealTime || c.whole) {
		due = min(due, max(c.tail, 0))
	}
	tx := c.tx[:due*c.info.Channels]
	if c.slotOne != nil {
		c.slotOne.Transmit(tx)
	}
	// A return feed that ends does not end the call.
	done := c.settings.Sends
	for _, s := range c.streams {
		s.transmit(tx, due)
		done = done && s.done()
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
	s := c.streams[0]
	c.ending = true
	switch {
	case c.line.Framing != terminal.None:
		c.tail = s.tx.MultiframeRemaining()
		if c.tail < shortestTail {
			c.tail += multiframe
		}
		if s.LSD.In != nil {
			c.tail += multiframe
		}
	case c.whole:
		// The line confirms only whole cells, and a multiframe is a whole number of those.
		c.tail = 2*multiframe - int((c.written+int64(len(tx)/c.info.Channels))%multiframe)
	case c.info.RealTime:
		c.tail = shortestTail
	case s.txTap == nil && c.info.Bearer != isdn.Restricted:
		spare := min(s.packer.idle, len(tx))
		if !c.line.Exact {
			spare -= spare % c.info.Channels
		}
		return tx[:len(tx)-spare]
	}
	return tx
}

func (c *call) End(reason error, status *session.Status) error {
	for _, s := range c.streams {
		s.flush()
	}
	if err := c.takeStock(status); err != nil {
		reason = err
	}
	if c.probe.Ended != nil {
		c.probe.Ended(c.outcome(status))
	}
	if errors.Is(reason, io.EOF) && !c.info.Sends {
		return c.judgeFile()
	}
	return reason
}

func (c *call) outcome(status *session.Status) Outcome {
	s := c.streams[0]
	return Outcome{
		Terminal: s.status, Settled: s.settled, Received: s.received, Audio: s.receiving.Text,
		FEC: s.unpacker.fec, Method: s.unpacker.method, Corrected: s.unpacker.corrected, Length: status.Position,
		Dialect: s.unpacker.dialect, Sense: s.unpacker.sense,
	}
}

// judgeFile says why a line file that has been read to its end gave no audio.
func (c *call) judgeFile() error {
	for _, s := range c.streams {
		if s.received.Samples > 0 {
			if s.cut {
				s.Log.Warn("the line stops in the middle of a frame: it may be truncated")
			}
			return io.EOF
		}
	}
	t := &c.streams[0].status
	switch {
	case c.slotOne != nil && c.slotOne.Fault() != "":
		return c.named(errors.New(c.slotOne.Fault()))
	case c.line.Framing == terminal.None:
		return c.named(errors.New("no MPEG audio found: for a line whose audio does not fill its channels, give -B"))
	case t.CRC4Blocks == 0:
		return c.named(fmt.Errorf("no H.221 framing found on %d channels: leave out -B to have the count found", c.info.Channels))
	case t.Fault != "":
		return c.named(fmt.Errorf("no audio found: %s", t.Fault))
	}
	return c.named(errors.New("the line is framed but ends before any audio: it may be truncated"))
}

func (c *call) Close() error {
	if err := c.line.Close(); err != nil {
		return c.named(err)
	}
	return nil
}

func (c *call) Damage(command control.Command) {
	switch {
	case c.line.Impaired == nil:
	case command.Action == control.BitErrors:
		c.line.Impaired.SetBER(command.Value)
	case command.Action == control.PullChannel:
		c.line.Impaired.SetDown(command.Channel-1, command.On)
	case command.Action == control.PullPath && c.line.Transport != nil:
		c.line.Transport.Pull(command.Path-1, command.On)
	}
}
