package transport

import (
	"encoding/binary"
	"time"
)

const (
	// A cell with less than urgentTime left is sent again at urgentPace times the
	// stream's own rate, and any other at calmPace.
	urgentTime           = 400 * time.Millisecond
	urgentPace, calmPace = 4, 2
	// maxResends bounds the cells sent again in one Flush.
	maxResends = 16
	// turnaround is what the two ends' ticks add to a round trip.
	turnaround = 20 * time.Millisecond
	// A cell's last chance comes lastCall before the far end would play it. There
	// are none once the far end has confirmed nothing for lastHope.
	lastCall, lastHope = 15 * time.Millisecond, time.Second
)

// An outbox keeps the cells that have been put, and chooses which to send again.
type outbox struct {
	cells []cell // a ring
	// The far end needs none before confirmed, and has seen none from farHigh on.
	next, confirmed, farHigh int64
	advancedAt               time.Duration // when farHigh last rose
	lastChance               int64         // the first that has not had its own
	asked                    bool          // some may be wanted
	credit                   float64       // cell times that resending may use
	creditAt                 time.Duration
	// rate is the cells' own, in bit/s.
	rate    float64
	resends []int64
}

type cell struct {
	octets          []byte
	putAt, resentAt time.Duration
	wanted          bool
}

func newOutbox(cells, size int) outbox {
	o := outbox{cells: make([]cell, cells), resends: make([]int64, 0, maxResends)}
	all := make([]byte, cells*size)
	for i := range o.cells {
		o.cells[i].octets = all[i*size:][:0:size]
	}
	return o
}

func (o *outbox) cell(number int64) *cell { return &o.cells[number%int64(len(o.cells))] }

// oldest is the first cell that is both kept and needed.
func (o *outbox) oldest() int64 { return max(o.confirmed, o.next-int64(len(o.cells))) }

func (o *outbox) put(now time.Duration, octets []byte, cellTime time.Duration) int64 {
	c := o.cell(o.next)
	*c = cell{octets: append(c.octets[:0], octets...), putAt: now, resentAt: never}
	o.rate += (float64(8*len(octets))/cellTime.Seconds() - o.rate) / 8
	o.next++
	return o.next - 1
}

func (o *outbox) confirm(now time.Duration, have, high int64) {
	if have > high || high > o.next {
		return
	}
	o.confirmed = max(o.confirmed, have)
	if high > o.farHigh {
		o.farHigh, o.advancedAt = high, now
	}
}

// readMissing takes the far end's list of what it lacks.
func (l *Link) readMissing(now time.Duration, body []byte) {
	if len(body) < 2*numberSize {
		return
	}
	o := &l.out
	have, high := readNumber(body, o.next), readNumber(body[numberSize:], o.next)
	o.confirm(now, have, high)
	trip, _ := l.RoundTrip(now)
	ranges := body[2*numberSize:]
	for ranges = ranges[:min(len(ranges), maxRanges*rangeSize)]; len(ranges) >= rangeSize; ranges = ranges[rangeSize:] {
		first := have + int64(binary.BigEndian.Uint16(ranges))
		end := min(first+int64(binary.BigEndian.Uint16(ranges[2:])), o.next)
		for n := max(first, o.oldest()); n < end; n++ {
			// A list made before the last copy could arrive says nothing of it.
			if c := o.cell(n); now-c.resentAt >= trip+turnaround/2 {
				c.wanted, o.asked = true, true
			}
		}
	}
}

// chooseResends lists the cells that are wanted and can still arrive in time,
// oldest first, as far as the pace allows.
func (l *Link) chooseResends(now time.Duration) {
	o := &l.out
	o.resends = o.resends[:0]
	earned := float64(now-o.creditAt) / float64(l.cfg.CellTime)
	o.credit, o.creditAt = min(o.credit+earned, maxResends/urgentPace), now
	l.chooseLastChances(now)
	if !o.asked {
		return
	}
	o.asked = false
	wait := l.shortestWait(now)
	for n := o.oldest(); n < o.next; n++ {
		c := o.cell(n)
		left := l.reach() - (now - c.putAt)
		if !c.wanted || left < wait {
			c.wanted = false
			continue
		}
		cost := 1.0 / urgentPace
		if left > urgentTime {
			cost = 1.0 / calmPace
		}
		if o.credit < cost || len(o.resends) == maxResends || wait > queueLimit {
			o.asked = true
			return
		}
		o.credit -= cost
		c.wanted, c.resentAt = false, now
		o.resends = append(o.resends, n)
	}
}

// chooseLastChances lists the cells that are nearly due and of which nothing has
// been heard. If an outage has just ended, asking for them would take too long.
func (l *Link) chooseLastChances(now time.Duration) {
	o := &l.out
	trip, _ := l.RoundTrip(now)
	age := max(l.far.Depth-lastCall, trip+reportTime+turnaround+l.cfg.CellTime)
	worthwhile := trip > 0 && age < l.reach() && now-o.advancedAt < lastHope && l.spacious(now)
	for o.lastChance = max(o.lastChance, o.oldest()); o.lastChance < o.next; o.lastChance++ {
		waited := now - o.cell(o.lastChance).putAt
		if waited < age {
			return
		}
		if worthwhile && o.lastChance >= o.farHigh && waited < l.reach() && len(o.resends) < maxResends {
			o.resends = append(o.resends, o.lastChance)
		}
	}
}
