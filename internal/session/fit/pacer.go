package fit

import (
	"math"
	"slices"

	"github.com/j52/j52/mpegaudio"
)

// A Pacer sizes one frame after another so that units average D for ever. It
// counts in octets times the sampling rate, so nothing is rounded away.
type Pacer struct {
	plan Plan
	// owed is what the line has offered less what units have taken.
	owed int
	// rest is the padding remainder of ISO 11172-3 2.4.2.3.
	rest  int
	begun bool
	// trim is the change to D that follows an asynchronous source.
	trim int
	// fall is counted from the next unit, and is past once its At is not positive.
	fall Fall
}

// NewPacer starts at the first frame of the plan's pattern.
func NewPacer(p Plan) Pacer {
	c := Pacer{plan: p}
	// Where padding sets a frame's length, this phase gives the pattern of ISO 11172-3.
	if part := p.scaled(p.LineRate) % p.SampleRate; part > 0 && (p.Method == Free || p.Method == Ancillary && slices.Contains(p.rates, p.LineRate)) {
		c.owed = p.SampleRate - 1 - part
	}
	return c
}

// pad returns the padding bit of the next frame at a bit rate (ISO 11172-3 2.4.2.3).
func (c *Pacer) pad(rate int) bool {
	if !c.begun {
		c.begun = true
		return false
	}
	c.rest -= c.plan.scaled(rate) % c.plan.SampleRate
	if c.rest >= 0 {
		return false
	}
	c.rest += c.plan.SampleRate
	return true
}

// Steer makes frames come faster than nominal by ppm, as far as the method
// allows. It does nothing unless the format is asynchronous.
func (c *Pacer) Steer(ppm float64) {
	if c.plan.Async && math.Abs(ppm) < 1e4 {
		d := float64(c.plan.scaled(c.plan.LineRate))
		c.trim = int(math.Round(d/(1+ppm/1e6) - d))
	}
}

// Hurry says that the first unit starts so many octets late. Switching makes that up.
func (c *Pacer) Hurry(octets int) {
	if c.plan.Method == Switching {
		c.owed -= octets * c.plan.SampleRate
	}
}

func (c *Pacer) next() mpegaudio.Slot {
	p := &c.plan
	offer := p.scaled(p.LineRate) + c.trim - p.overhead()*p.SampleRate
	c.owed += offer
	if p.Method == Switching {
		return c.switched(offer)
	}
	short := p.short()
	s := mpegaudio.Slot{Size: short}
	if c.owed >= (short+1)*p.SampleRate {
		s.Size++
	}
	// Steering beyond the reach of padding must not build up a debt.
	c.owed = min(max(c.owed-s.Size*p.SampleRate, 0), p.SampleRate-1)
	if p.Method == Free {
		s.Padding = s.Size > short
		return s
	}
	_, s.BitRate = p.neighbours(p.LineRate)
	s.Padding = s.Size > p.size(s.BitRate, false)
	if p.Cuts() {
		s.Padding = c.pad(s.BitRate)
	}
	if s.Size < p.size(s.BitRate, s.Padding) {
		// A.3.1.2.2: the reserved octets do not vary in number.
		s.Spare = s.Size - short
	}
	return s
}

// switched takes the short frame whenever the long ones before it have paid
// for it, which gives the patterns of Table A.2.
func (c *Pacer) switched(offer int) mpegaudio.Slot {
	p := &c.plan
	below, above := p.neighbours(offer / p.scaled(1))
	if p.scaled(above) < offer {
		_, above = p.neighbours(above + 1)
	}
	s := mpegaudio.Slot{BitRate: above}
	if p.scaled(below) >= c.owed {
		s.BitRate = below
	}
	s.Padding = c.pad(s.BitRate)
	s.Size = p.size(s.BitRate, s.Padding)
	if p.Dialect.WordsBelow > 0 && p.isBelow(s.Size) {
		low := p.below()
		c.owed += (p.overhead() - low.overhead()) * p.SampleRate
	}
	c.owed = min(max(c.owed-p.scaled(s.BitRate), -offer), offer)
	return s
}
