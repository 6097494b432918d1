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
	// lineTick is the octet times, 10 ms, between two Reads of such a line.
	lineTick = isdn.OctetRate / 100
	// shedStep is asked for at each tick of a pause, which loses a third at most.
	shedStep = lineTick * isdn.OctetTime / 2
	// lowestRate stands for a zero lines.Config.LowestRate.
	lowestRate = 32000
)

// A slipMeter finds the jumps in the timing of what a line delivers.
type slipMeter struct {
	// behind is the octet times by which delivery lags the line's ticks.
	behind  int
	stalled bool
}

// tick takes the octet times that have passed and that have arrived. It returns by
// how many delivery has just become later, or if negative earlier.
func (m *slipMeter) tick(passed, arrived int) (slip int) {
	m.behind += passed - arrived
	// A Read that is late brings up to a tick more than has passed, and the next less.
	if m.stalled || m.behind > lineTick/2 || m.behind < -lineTick {
		slip, m.behind, m.stalled = m.behind, 0, m.behind > lineTick/2
		return slip
	}
	// The rest is the line's gentle steering, which the outputs follow as a clock.
	m.behind -= max(-1, min(1, m.behind))
	return 0
}

// askWhole has the line lose nothing, if all that the call sends can wait.
func (c *call) askWhole() {
	mayWait := !slices.ContainsFunc(c.streams, func(s *stream) bool { return !s.Whole })
	c.whole = mayWait && c.line.Transport != nil
	if c.whole {
		c.line.Transport.Whole()
	}
}

// followSlips tells the streams of a stall, or of the burst that makes up for one.
func (c *call) followSlips(passed int, rx isdn.Block) {
	if slip := c.slips.tick(passed, len(rx.Octets)/c.info.Channels); slip != 0 {
		c.announceSlip(time.Duration(slip) * isdn.OctetTime)
	}
}

func (c *call) announceSlip(d time.Duration) {
	for _, s := range c.streams {
		if s.Slip != nil {
			s.Slip(d)
		}
	}
}

// shedInPause gives back delay that the line no longer needs, while nobody would hear it.
func (c *call) shedInPause() {
	sounds := func(s *stream) bool {
		return s.Sink.Status().Sounding || s.Talkback != nil && s.Talkback.Status().Sounding
	}
	if c.slips.stalled || slices.ContainsFunc(c.streams, sounds) {
		return
	}
	if took := c.line.Transport.Shed(shedStep); took > 0 {
		c.slips.behind += int(took / isdn.OctetTime)
		c.announceSlip(-took)
	}
}

// followRoom steps the coding down to what the network can carry. A file that is to
// arrive whole is slowed by the line instead.
func (c *call) followRoom() {
	tx := c.streams[0].tx
	if c.whole || c.settings.LowestRate == lines.KeepRate || c.line.Framing == terminal.None || tx == nil {
		return
	}
	tx.SetLimit(terminal.Limit{Room: c.line.Transport.Status().Room, Lowest: cmp.Or(c.settings.LowestRate, lowestRate)})
}

// unconfirmed reports whether some of a file may have yet to arrive.
func (c *call) unconfirmed() bool { return c.whole && c.line.Transport.Unconfirmed() > 0 }
