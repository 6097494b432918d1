package aal2

import (
	"io"
	"slices"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/atm"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

// maxDatagram bounds what is read: a jumbo frame of cells.
const maxDatagram = 170 * atm.CellSize

// unpack gives deliver the packets in a datagram's cells of one channel, and
// reports whether there was any such cell.
func unpack(datagram []byte, channel atm.Channel, d *cps.Demux, deliver func(cps.Packet)) (ours bool) {
	for cell := range slices.Chunk(datagram, atm.CellSize) {
		if c, payload, err := atm.Parse(cell); err == nil && c == channel {
			d.Cell(payload, deliver)
			ours = true
		}
	}
	return ours
}

// A connection is one CID of a line, and the user of its sublayer.
type connection struct {
	line      *line
	index     int
	entity    sscs.Entity
	sequencer sscs.Sequencer
	// origin is the position of step 0, once begun.
	origin int64
	begun  bool
	quiet  time.Duration // since a type 1 packet
	// refusedUntil is set when the far end refuses our request for its state.
	refusedUntil time.Duration
}

func newConnection(l *line, index, slots int) *connection {
	c := &connection{line: l, index: index}
	c.entity = sscs.Entity{
		Audio: l.layout.kind != multirate, Slots: slots, State: sscs.Circuit, User: c,
		Transmit: func(uui uint8, payload []byte) {
			l.queue(cps.Packet{CID: l.cfg.cid + uint8(index), UUI: uui, Payload: payload})
		},
	}
	if l.layout.kind == voice || l.cfg.parked[index] {
		c.entity.State = sscs.Voice
	}
	c.sequencer.Place = c.place
	return c
}

// starved says that the packets have stopped, and not for a pause in speech.
func (c *connection) starved() bool { return c.quiet >= lossOfCells && !c.line.silent && !c.parked() }

// receive takes a datagram from the far end.
func (l *line) receive(datagram []byte) {
	l.lock()
	defer l.mu.Unlock()
	if l.closed {
		return
	}
	// A sender of marks ends each frame with padding. Keeping half a packet would
	// only let the loss of two cells, which SN cannot see, splice it to another.
	if l.farMarks && l.now-l.lastDatagram > frameTime/2 {
		l.demux = cps.Demux{}
	}
	l.lastDatagram = l.now
	queued := l.mux
	if unpack(datagram, l.cfg.channel, &l.demux, l.deliver) && l.stranger {
		l.received += len(datagram)
		l.stranger = l.received < proof
	}
	if l.mux != queued { // a reply, such as a loopback, goes at once
		l.flush()
	}
}

func (l *line) packet(p cps.Packet) {
	i := int(p.CID) - int(l.cfg.cid)
	if i < 0 {
		return
	}
	if i >= len(l.conns) {
		l.reserve(i, p)
		return
	}
	l.heard, l.quiet = true, 0
	if m, ok := parseMark(p); ok && i == 0 {
		l.marked(m)
	}
	if !l.conns[i].entity.Receive(l.now, p.UUI, p.Payload) && p.UUI < 16 && !l.conns[i].parked() {
		l.show(misfit, time.Second)
	}
}

func (l *line) marked(m mark) {
	l.farMarks, l.marking = true, l.cfg.marks
	l.farMark, l.farMarkAt = m, l.now
	if m.layout != l.layout && !m.end {
		if !l.cfg.call && l.cfg.adopt(m.layout) != l.layout {
			l.end(io.EOF, 0) // the next line will match it
			return
		}
		if count, slots := m.layout.connections(); count != len(l.conns) || slots != l.conns[0].entity.Slots {
			l.theirs = m.layout
			l.show(mismatch, time.Second)
		}
	}
	multiple := sscs.Multiple(l.conns[0].entity.Slots)
	steps := int64(frameOctets / multiple)
	span := steps / int64(marksPerFrame(l.conns[0].entity.Slots))
	for _, c := range l.conns {
		c.begin()
		step := c.sequencer.Mark(l.now, time.Duration(multiple)*isdn.OctetTime, int64(m.half)*steps/2, 1<<15*steps, span)
		if m.end && c.index == 0 && !l.farClosed {
			l.farClosed = true
			l.buffer.End(uint32(c.origin + step*int64(multiple)))
		}
	}
}

// begin lines the connection up with those heard before it, by time of arrival.
func (c *connection) begin() {
	l := c.line
	if c.begun {
		return
	}
	if !l.begun {
		l.begun, l.begunAt = true, l.now
	}
	c.begun, c.origin = true, octetsIn((l.now - l.begunAt).Round(frameTime))
}

// Unit takes a valid type 1 packet.
func (c *connection) Unit(u sscs.Unit) {
	l := c.line
	c.quiet = 0
	switch {
	case l.ending != nil || c.parked():
	case u.Format != nil && u.Format.Coder == sscs.Opaque:
		l.format, l.silent = u.Format, false
		l.show(undecodable, time.Second)
	default:
		c.begin()
		c.sequencer.Add(l.now, u)
	}
}

// place puts a unit into the playout buffer. What never comes is delivered as
// lost, which is the empty unit of 8.2.
func (c *connection) place(now time.Duration, step int64, u sscs.Unit) {
	l := c.line
	pos := c.origin + step*octetsIn(u.Interval)
	if u.Format != nil {
		l.placeSpeech(pos, u)
		return
	}
	for slot := range c.entity.Slots {
		l.buffer.Put(now, c.index+slot, uint32(pos), gather(l.payload[:0], u.Payload, slot, c.entity.Slots))
	}
	if c.index == 0 {
		l.placeParked(now, pos)
	}
}
