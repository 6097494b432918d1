package station

import (
	"context"
	"log/slog"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/programme"
	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/tui"
)

// A leg is one programme's part in one call.
type leg struct {
	call   *call
	strand *strand
	// tx and rx are one terminal, except on a circuit, where each direction has
	// its own time slots. Either is nil if there is no such direction.
	tx, rx       *terminal.Terminal
	txTap, rxTap *circuit.Tap
	narrow       []byte

	tap      *feed.Tap
	sender   *programme.Sender
	receiver *programme.Receiver
	// plain stands in for rx and receiver when the line is an MPEG audio file.
	plain *programme.Plain

	wish terminal.Wish
	// coding is what an unframed line is taken to carry.
	coding terminal.Coding
	// wanted says that there is audio to send, and started that it flows.
	wanted, started bool
	// looping says that the far end gets its own audio back, and askedLoop that
	// it has been asked to do the same.
	looping, askedLoop bool
	// heard is the call's clock at the last good audio.
	heard int64
	// cut says that the line ended in the middle of a frame.
	cut  bool
	view legView
	// frameData is what the line's frame mode has not yet taken.
	frameData, frameBuffer []byte
}

func newLeg(c *call, t *strand) (g *leg, err error) {
	s := c.station
	s.mu.Lock()
	choice := t.Choice
	s.mu.Unlock()
	g = &leg{call: c, strand: t, tap: t.feed.Tap(), coding: choice.Wish.Coding, wanted: t.hasAudio()}
	g.sender = programme.NewSender(programme.SenderConfig{
		Settings: choice.Settings, Input: g.tap, Live: !t.feed.Recorded(),
		Data: t.in[padPath].Read, Hold: t.in[padPath].Pending,
	})
	out := programme.Output{Audio: g.play, Frame: g.keepFrame, Data: t.out[padPath].Write}
	if c.line.Plain {
		g.plain = programme.NewPlain(out)
		return g, nil
	}
	if c.line.Framing != choice.Shape.Framing {
		g.coding = terminal.MPEG // the caller chose the framing, and our coding was meant for another
	}
	g.receiver = programme.NewReceiver(out, c.info.RealTime)
	if s.config.Lines.Circuit == nil {
		g.wish = g.wishFor(choice)
		both, err := g.newTerminal(c.info.Channels, c.info.Sends, c.info.Receives, g.wish)
		if c.info.Sends {
			g.tx = both
		}
		if c.info.Receives {
			g.rx = both
		}
		return g, err
	}
	if c.info.Sends && len(t.Slots) > 0 && (t.hasInput() || s.caller()) {
		g.txTap, g.narrow = circuit.NewTap(t.Slots, c.line.E1), make([]byte, isdn.MaxBlock*len(t.Slots))
		g.wish = g.wishFor(choice)
		if g.tx, err = g.newTerminal(len(t.Slots), true, false, g.wish); err != nil {
			return nil, err
		}
	}
	if c.info.Receives && !s.config.Flexible {
		g.receiveOn(t.Slots)
	}
	return g, nil
}

// wishFor fits a choice to the line as it is. An end with no input sends audio
// only when there is a reason to.
func (g *leg) wishFor(c Choice) terminal.Wish {
	w, width := c.Wish, g.call.info.Channels
	if g.txTap != nil {
		width = len(g.strand.Slots)
	}
	switch {
	case g.call.line.Framing == terminal.None:
		// Nothing could tell the far end of another coding or width.
		w.Coding, w.Channels, w.BitRate, w.LSD = g.coding, 0, 0, 0
	case g.call.info.Sends && !g.wanted:
		w.Coding, w.BitRate, w.Unframed = terminal.Off, 0, false
	}
	if w.Channels > width || w.BitRate > width*64000 {
		w.Channels, w.BitRate = 0, 0
	}
	return w
}

func (g *leg) newTerminal(channels int, sends, receives bool, wish terminal.Wish) (*terminal.Terminal, error) {
	c, t := g.call, g.strand
	config := terminal.Config{
		Framing: c.line.Framing, Channels: channels, Bearer: c.info.Bearer, Restricted: c.station.config.Restricted,
		Sends: sends, Receives: receives, Caller: c.station.caller(), Wish: wish, Fits: g.sender.Fits,
		DataIn: g.lowSpeedData, DataOut: t.out[lsdPath].Write, Events: g.log,
	}
	if sends {
		config.Source = g.sender
	}
	if receives {
		config.Sink = g.receiver
	}
	return terminal.New(config)
}

// lowSpeedData holds data back until the far end can receive it.
func (g *leg) lowSpeedData(p []byte) int {
	if !g.ready() || !g.call.onAir.Load() {
		return 0
	}
	return g.strand.in[lsdPath].Read(p)
}

// receiveOn moves the received programme to other time slots of a circuit.
func (g *leg) receiveOn(slots []int) {
	if circuit.FormatSlots(slots) == g.view.slots {
		return
	}
	g.rx, g.view.slots = nil, circuit.FormatSlots(slots)
	if len(slots) == 0 {
		return
	}
	rx, err := g.newTerminal(len(slots), false, true, terminal.Wish{Coding: g.coding})
	if err != nil {
		g.strand.log.Warn("cannot receive on these time slots", "slots", g.view.slots, "error", err)
		return
	}
	g.rx, g.rxTap = rx, circuit.NewTap(slots, g.call.line.E1)
}

func (g *leg) log(e terminal.Event) {
	if trace := g.call.station.config.Trace; trace != nil {
		trace(e)
	}
	rank := slog.LevelInfo
	// The steps of a start that goes well are detail.
	if e.BAS || !g.call.info.RealTime || g.view.state <= tui.Negotiating || g.call.ending {
		rank = slog.LevelDebug
	}
	if e.BAS {
		g.strand.log.Log(context.Background(), rank, "BAS", "code", e.Text, "sent", e.Sent)
	} else {
		g.strand.log.Log(context.Background(), rank, e.Text)
	}
}

func (g *leg) receive(rx isdn.Block) {
	switch {
	case g.plain != nil:
		g.plain.Write(rx.Octets)
	case g.rx == nil:
	case g.rxTap != nil:
		g.rx.Receive(g.rxTap.Gather(rx))
	default:
		g.rx.Receive(rx)
	}
}

func (g *leg) receiveStatus() programme.ReceiveStatus {
	if g.plain != nil {
		return g.plain.Status()
	}
	return g.receiver.Status()
}

// play takes the audio that this leg has received.
func (g *leg) play(f pcm.Format, p []float32, startUp bool) {
	c, t := g.call, g.strand
	s := c.station
	if !startUp && g.receiveStatus().Absent == 0 {
		if g.heard = c.clock; len(s.links) > 1 && !s.caller() {
			s.claimAir(c, !level.Silent(p))
		}
	}
	if !c.onAir.Load() {
		return
	}
	if g.looping {
		t.feed.Return(f, p)
	}
	t.bus.Audio(f, p, startUp)
	if !s.caller() && !startUp {
		t.record(f, p)
	}
}

func (g *leg) keepFrame(frame []byte) {
	if g.call.onAir.Load() {
		g.strand.bus.Frame(frame)
	}
}

// ready reports whether the far end is taking what this end sends.
func (g *leg) ready() bool {
	c := g.call
	// An unframed file starts with its first frame.
	atOnce := c.line.Framing == terminal.None && !c.info.Receives
	return g.tx != nil && (atOnce || g.tx.Ready()) && (c.control == nil || c.control.Ready())
}

// cutOff reports whether an unframed line, which has no A-bit, says that it is broken.
func (g *leg) cutOff() bool {
	c := g.call
	if g.txTap != nil {
		return c.alarm || g.txTap.Gather(isdn.Block{Down: c.down}).Down != 0
	}
	return c.alarm && c.line.Framing == terminal.None
}

// transmit puts the leg's part in tx, which holds due octet times of the line.
func (g *leg) transmit(tx []byte, due int) {
	if g.tx == nil {
		return
	}
	c := g.call
	if g.wanted && g.ready() && (c.onAir.Load() || c.station.caller() && c.station.claimAir(c, false)) {
		g.started = true
		g.sender.Start()
	} else if g.strand.feed.Finite() {
		g.sender.Pause()
	}
	if g.txTap == nil {
		g.tx.Transmit(tx)
		return
	}
	narrow := g.narrow[:due*len(g.strand.Slots)]
	g.tx.Transmit(narrow)
	g.txTap.Scatter(tx, narrow)
}

// done reports whether all that there is to send has been sent.
func (g *leg) done() bool {
	t := g.strand
	if g.tx == nil || !t.hasInput() {
		return true
	}
	lsd := g.view.terminal.SendLSD > 0 && t.in[lsdPath].Pending()
	frames := g.frameMode() != nil && (t.in[framePath].Pending() || len(g.frameData) > 0)
	return g.sender.Done() && !lsd && !frames
}

// flush delivers what is left at the end of the call.
func (g *leg) flush() {
	if g.plain != nil {
		g.plain.End()
		return
	}
	if g.rx != nil {
		g.rx.Flush()
	}
	g.cut = g.receiver.End()
	g.strand.feed.SetLoop(false)
}
