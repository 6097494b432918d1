package fit

import (
	"math"

	"github.com/j52/j52/mpegaudio"
)

// A Pacer sizes one frame after another so that units average D for ever. It
// counts in octets times the sampling rate, so nothing is rounded away.
type Pacer struct {
	plan Plan
	// owed is what the line has offered less what units have taken.
	owed int
	// rest is the padding remainder of ISO 11172-3 2.4.2.3.
	rest int
	// trim is the change to D that follows an asynchronous source.
	trim int
}

// NewPacer starts at the first frame of the plan's pattern.
func NewPacer(p Plan) Pacer { return Pacer{plan: p} }

// Steer makes frames come faster than nominal by ppm, as far as the method
// allows. It does nothing unless the format is asynchronous.
func (c *Pacer) Steer(ppm float64) {
	if c.plan.Async && math.Abs(ppm) < 1e4 {
		d := float64(c.plan.scaled(c.plan.LineRate))
		c.trim = int(math.Round(d/(1+ppm/1e6) - d))
	}
}

// Next returns the room for the next frame.
func (c *Pacer) Next() mpegaudio.Slot {
	p := &c.plan
	offer := p.scaled(p.LineRate) + c.trim - p.Layout.ParitySize()*p.SampleRate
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
	c.owed = min(max(c.owed-p.scaled(s.BitRate), -offer), offer)
	if c.rest -= p.scaled(s.BitRate) % p.SampleRate; c.rest < 0 {
		c.rest += p.SampleRate
		s.Padding = true
	}
	s.Size = p.size(s.BitRate, s.Padding)
	return s
}
