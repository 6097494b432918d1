package j52call

import (
	"cmp"
	"slices"
	"time"

	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
)

// What a call does on a line that has a transport.Control.

const (
	// mostShed bounds what is shed in one step, and so the length of a cut.
	mostShed = 5 * time.Millisecond
	// lowestRate stands for a zero lines.Config.LowestRate.
	lowestRate = 32000
)

// askWhole has the line lose nothing, if all that the call sends can wait.
func (c *call) askWhole() {
	mayWait := !slices.ContainsFunc(c.streams, func(s *stream) bool { return !s.Whole })
	c.whole = mayWait && c.line.Transport != nil
	if c.whole {
		c.line.Transport.Whole()
	}
}

// followTransport comes after each Read, and returns the octet times since the last.
// Such a line also wakes when nothing is due, so its time is taken from a clock.
func (c *call) followTransport(rx isdn.Block) int {
	before := c.readAt
	c.readAt = c.now()
	passed := c.readAt - before
	slip := c.slips.read(passed, time.Duration(len(rx.Octets)/c.info.Channels)*isdn.OctetTime)
	for _, s := range c.streams {
		if slip != 0 && s.Slip != nil {
			s.Slip(slip)
		}
	}
	c.followRoom()
	// Half as much again arrives in the time, so a pause loses a third at most.
	if !c.slips.stalled && !slices.ContainsFunc(c.streams, (*stream).sounds) {
		c.line.Transport.Shed(min(passed/2, mostShed))
	}
	return int(c.readAt/isdn.OctetTime - before/isdn.OctetTime)
}

// sounds reports whether a cut in what the stream receives could be heard.
func (s *stream) sounds() bool {
	return s.Sink.Status().Sounding || s.Talkback != nil && s.Talkback.Status().Sounding
}

// followRoom steps the coding down to what the network can carry. That holds for a file
// too, which may be on air.
func (c *call) followRoom() {
	tx := c.streams[0].tx
	if c.settings.LowestRate == lines.KeepRate || c.line.Framing == terminal.None || tx == nil {
		return
	}
	tx.SetLimit(terminal.Limit{Room: c.line.Transport.Status().Room, Lowest: cmp.Or(c.settings.LowestRate, lowestRate)})
}

// unconfirmed reports whether some of a file may have yet to arrive.
func (c *call) unconfirmed() bool { return c.whole && c.line.Transport.Unconfirmed() > 0 }
