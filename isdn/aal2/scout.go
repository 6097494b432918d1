package aal2

import (
	"math"
	"time"

	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

const (
	// glance is long enough for a mark to come, if the sender makes them.
	glance = 20 * time.Millisecond
	// survey is long enough to tell N = 4 from N = 5 by the rate of packets.
	survey = 400 * time.Millisecond
	// lapse is the silence after which the scout forgets a sender.
	lapse = 100 * time.Millisecond
)

// A scout finds out what one sender is sending, from its marks or failing that
// from the CIDs, lengths and rate of its packets.
type scout struct {
	first, last time.Time
	demux       cps.Demux
	mark        mark // in the latest datagram, if any

	highest int // of the CIDs with type 1 packets, counting ours as 1
	length  int // of the latest on our CID
	packets int // on our CID, since the first datagram
}

func (s *scout) lapsed() bool { return time.Since(s.last) > lapse }

// look takes a datagram. The layout has no channels until it is known; ours says
// whether the datagram had anything for us.
func (s *scout) look(cfg *config, datagram []byte) (y layout, ours bool) {
	now := time.Now()
	if s.lapsed() {
		*s = scout{first: now}
	}
	var m mark
	unpack(datagram, cfg.channel, &s.demux, func(p cps.Packet) {
		i := int(p.CID) - int(cfg.cid)
		ours = ours || i >= 0 && i < sscs.MaxSlots
		if got, ok := parseMark(p); ok && i == 0 {
			m = got
		}
		if p.UUI >= 16 || i < 0 || i >= sscs.MaxSlots {
			return
		}
		s.highest = max(s.highest, i+1)
		if i == 0 {
			s.length = len(p.Payload)
			if now.After(s.first) {
				s.packets++
			}
		}
	})
	if !ours {
		return y, false
	}
	s.last, s.mark = now, m
	y, watched := cfg.layout(), now.Sub(s.first)
	switch {
	case m.end:
		*s = scout{}
		return layout{}, true
	case m.layout.channels > 0:
		return cfg.adopt(m.layout), true
	case watched < glance || s.length == 0:
		return layout{}, true
	case y.channels > 0:
		return y, true
	case s.highest > 1 && y.kind != multirate:
		return layout{y.kind, s.highest}, true
	case watched < survey:
		return layout{}, true
	}
	y.channels = slotsFor(s.length, float64(s.packets)*float64(frameTime)/float64(watched))
	if y.channels > 1 {
		y.kind = multirate
	}
	return y, true
}

// adopt returns the layout for a listener whose far end's marks give theirs.
func (c *config) adopt(theirs layout) layout {
	count, _ := theirs.connections()
	fits := c.circuit.channels == 0 || c.circuit.channels == theirs.channels
	if theirs.kind == voice || fits && int(c.cid)+count <= 256 {
		return theirs
	}
	return layout{c.circuit.kind, max(c.circuit.channels, 1)}
}

// slotsFor returns the N of Table J.1 that has packets of this length at the
// nearest rate. With none, it is 1: a voice coder, perhaps.
func slotsFor(length int, perFrame float64) int {
	best, least := 1, math.Ln2
	for n := 1; n <= sscs.MaxSlots; n++ {
		m := sscs.Multiple(n)
		if miss := math.Abs(math.Log(perFrame * float64(m) / frameOctets)); n*m == length && miss < least {
			best, least = n, miss
		}
	}
	return best
}
