package j52call

import (
	"context"
	"log/slog"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/circuit"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

// A stream carries one programme in one call.
type stream struct {
	session.Stream
	call *call
	// tx and rx are one terminal, except on a circuit, where each direction has
	// its own time slots. Either is nil if there is no such direction.
	tx, rx       *terminal.Terminal
	txTap, rxTap *circuit.Tap
	rxSlots      string
	narrow       []byte
	packer       *packer
	unpacker     unpacker
	talkback     unpacker
	// plain stands in for rx when the line is an MPEG audio file.
	plain *plainFile

	// wish is in force, and asked is the last that was tried.
	wish, asked terminal.Wish
	// unframedCoding is what an unframed line is taken to carry.
	unframedCoding coding.Kind
	// wanted says that there is audio to send, and started that it has begun to flow.
	wanted, started bool
	// askedLoop says that the far end has been asked for a loop.
	askedLoop bool
	// cut says that the line ended in the middle of a frame.
	cut bool
	// frameData is what the line's frame mode has not yet taken.
	frameData, frameBuffer []byte
	stock
}

func newStream(c *call, given session.Stream, o session.StreamOrders) (s *stream, err error) {
	o.Choice = carriable(o.Choice)
	s = &stream{
		Stream: given, call: c, unframedCoding: o.Choice.Wish.Coding, wanted: o.Send,
		packer: newPacker(given.Source, o.Choice.Fitting), unpacker: unpacker{sink: given.Sink, live: c.info.RealTime, checked: c.line.Checked},
	}
	s.packer.far, s.talkback = s.unpacker.answer, unpacker{sink: given.Talkback, live: c.info.RealTime}
	if c.line.Plain {
		s.plain = newPlainFile(&s.unpacker)
		return s, nil
	}
	if c.line.Framing != o.Choice.Shape.Framing {
		// The caller chose the framing, and this end's coding was meant for another.
		s.unframedCoding = coding.MPEG
	}
	if c.settings.Circuit != nil {
		return s, s.joinCircuit(o.Choice)
	}
	both, err := s.newSender(c.info.Channels, c.info.Sends, c.info.Receives, o.Choice)
	if c.info.Sends {
		s.tx = both
	}
	if c.info.Receives {
		s.rx = both
	}
	return s, err
}

// carriable puts the default in place of a choice that was meant for RTP alone, as when
// a caller brings J.52 to an end that would like to answer in Opus.
func carriable(choice session.Choice) session.Choice {
	if !choice.RTPOnly {
		return choice
	}
	return session.Choice{Preset: choice.Preset, Wish: terminal.Wish{Coding: terminal.MPEG, MuLaw: choice.Wish.MuLaw}}
}

func (s *stream) joinCircuit(choice session.Choice) (err error) {
	c := s.call
	if c.info.Receives && !c.settings.Flexible {
		s.receiveOn(s.Slots)
	}
	if c.info.Sends && len(s.Slots) > 0 && (s.HasInput || c.settings.Sends) {
		s.txTap, s.narrow = circuit.NewTap(s.Slots, c.line.E1), make([]byte, isdn.MaxBlock*len(s.Slots))
		s.tx, err = s.newSender(len(s.Slots), true, false, choice)
	}
	return err
}

// newSender makes the terminal that follows this end's Choice.
func (s *stream) newSender(channels int, sends, receives bool, choice session.Choice) (*terminal.Terminal, error) {
	s.wish = s.wishFor(choice)
	s.asked = s.wish
	return s.newTerminal(channels, sends, receives, s.wish)
}

// wishFor fits a choice to the line as it is.
func (s *stream) wishFor(choice session.Choice) terminal.Wish {
	w, width := choice.Wish, s.call.info.Channels
	if s.txTap != nil {
		width = len(s.Slots)
	}
	switch {
	case s.call.line.Framing == terminal.None:
		// Nothing could tell the far end of another coding or width.
		fills := choice.Shape.Framing == terminal.None && w.Coding == s.unframedCoding && (w.BitRate+63999)/64000 == width
		if !fills || s.call.info.Bearer == isdn.Restricted {
			w.BitRate = 0
		}
		w.Coding, w.Channels, w.LSD = s.unframedCoding, 0, 0
	case s.call.info.Sends && !s.wanted:
		w.Coding, w.BitRate, w.Unframed = terminal.Off, 0, false
	}
	if s.call.line.Framing != terminal.None || w.Coding != terminal.MPEG {
		w.Sense = fit.Straight
	}
	if w.Channels > width || w.BitRate > width*64000 {
		w.Channels, w.BitRate = 0, 0
	}
	return w
}

func (s *stream) newTerminal(channels int, sends, receives bool, wish terminal.Wish) (*terminal.Terminal, error) {
	c := s.call
	config := terminal.Config{
		Framing: c.line.Framing, Channels: channels, Bearer: c.info.Bearer, Restricted: c.settings.Restricted,
		Sends: sends, Receives: receives, Caller: c.settings.Dials, Wish: wish, Fits: s.packer.fits,
		DataIn: s.lowSpeedData, DataOut: s.LSD.Out, Events: s.logEvent,
	}
	if sends {
		config.Source = s.packer
	}
	if receives {
		config.Sink = &s.unpacker
	}
	if receives && s.Talkback != nil {
		config.Talkback = &s.talkback
	}
	return terminal.New(config)
}

// lowSpeedData holds data back until the far end can receive it.
func (s *stream) lowSpeedData(p []byte) int {
	if s.LSD.In == nil || !s.ready() {
		return 0
	}
	return s.LSD.In.Read(p)
}

// receiveOn moves the received programme to other time slots of a circuit.
func (s *stream) receiveOn(slots []int) {
	name := circuit.FormatSlots(slots)
	if name == s.rxSlots {
		return
	}
	s.rx, s.rxSlots = nil, name
	if len(slots) == 0 {
		return
	}
	rx, err := s.newTerminal(len(slots), false, true, terminal.Wish{Coding: s.unframedCoding})
	if err != nil {
		s.Log.Warn("cannot receive on these time slots", "slots", name, "error", err)
		return
	}
	s.rx, s.rxTap = rx, circuit.NewTap(slots, s.call.line.E1)
}

func (s *stream) logEvent(e terminal.Event) {
	c := s.call
	if c.probe.Trace != nil {
		c.probe.Trace(e)
	}
	if e.BAS {
		s.Log.Debug("BAS", "code", e.Text, "sent", e.Sent)
		return
	}
	begun := s.received.Samples > 0
	if c.settings.Sends {
		begun = s.started
	}
	// The steps of a start or an end that goes well are detail.
	rank := slog.LevelDebug
	if begun && c.info.RealTime && !c.ending {
		rank = slog.LevelInfo
	}
	s.Log.Log(context.Background(), rank, e.Text)
}

func (s *stream) receive(rx isdn.Block) {
	switch {
	case s.plain != nil:
		s.plain.write(rx.Octets)
	case s.rx == nil:
	case s.rxTap != nil:
		s.rx.Receive(s.rxTap.Gather(rx))
	default:
		s.rx.Receive(rx)
	}
}

// ready reports whether the far end is taking what this end sends.
func (s *stream) ready() bool {
	c := s.call
	// An unframed file starts with its first frame.
	atOnce := c.line.Framing == terminal.None && !c.info.Receives
	return s.tx != nil && (atOnce || s.tx.Ready()) && (c.slotOne == nil || c.slotOne.Ready())
}

// cutOff reports whether an unframed line, which has no A-bit, says that it is broken.
func (s *stream) cutOff() bool {
	c := s.call
	if s.txTap != nil {
		return c.alarm || s.txTap.Gather(isdn.Block{Down: c.down}).Down != 0
	}
	return c.alarm && c.line.Framing == terminal.None
}

// transmit puts the stream's part in tx, which holds due octet times of the line.
func (s *stream) transmit(tx []byte, due int) {
	if s.tx == nil {
		return
	}
	if s.wanted && s.ready() {
		s.started, s.packer.flowing = true, true
	} else if s.Waits {
		s.packer.flowing = false
	}
	if s.txTap == nil {
		s.tx.Transmit(tx)
		return
	}
	narrow := s.narrow[:due*len(s.Slots)]
	s.tx.Transmit(narrow)
	s.txTap.Scatter(tx, narrow)
}

// done reports whether all that there is to send has been sent.
func (s *stream) done() bool {
	if s.tx == nil || !s.HasInput {
		return true
	}
	if !s.packer.done() {
		return false
	}
	lsdWaits := s.status.SendLSD > 0 && s.LSD.In != nil && s.LSD.In.Pending()
	return !lsdWaits && !s.frameDataWaits()
}

// flush delivers what is left at the end of the call.
func (s *stream) flush() {
	if s.plain != nil {
		s.plain.end()
		return
	}
	if s.rx != nil {
		s.rx.Flush()
	}
	s.cut = s.unpacker.end()
}

// follow brings the terminal into line with the station's orders.
func (s *stream) follow(o session.StreamOrders, loop bool) {
	if s.tx == nil {
		return
	}
	s.wanted, s.packer.steer = o.Send, o.Steer
	o.Choice = carriable(o.Choice)
	s.packer.setFitting(o.Choice.Fitting)
	s.packer.followDialect()
	s.tx.SetAlarm(o.Alarm)
	if wish := s.wishFor(o.Choice); wish != s.asked {
		s.asked = wish
		if err := s.tx.Request(wish); err != nil {
			s.Log.Warn("this call cannot change to that mode", "error", err)
		} else {
			s.wish = wish
		}
	}
	if loop == s.askedLoop {
		return
	}
	s.askedLoop = loop
	if !loop {
		s.tx.Loop(terminal.NoLoop)
		return
	}
	s.tx.Loop(s.call.settings.Loop)
	if line := s.call.frameLine(); line != nil {
		line.Loopback()
	}
}
