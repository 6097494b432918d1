package transport

import (
	"encoding/binary"
	"time"
)

const (
	// Reports ride with the cells every reportTime, and every askTime while cells are missing.
	reportTime, askTime = 60 * time.Millisecond, 20 * time.Millisecond

	playerSize     = numberSize + 5
	pathReportSize = 9
	maxReportSize  = 2*chunkHeaderSize + playerSize + MaxPaths*pathReportSize + 2*numberSize + maxRanges*rangeSize
)

// The flags of a report.
const (
	flagDeaf = 1 << iota
	flagWhole
)

// needed is the first cell that this end does not confirm.
func (l *Link) needed() int64 {
	if l.Whole() {
		return min(l.in.have, l.played+l.cfg.Ahead)
	}
	return l.in.have
}

// appendReport writes what the far end needs to know of this one.
func (l *Link) appendReport(b []byte, now time.Duration) []byte {
	var buf [playerSize + MaxPaths*pathReportSize]byte
	body := appendNumber(buf[:0], l.needed())
	body = appendSpan(appendSpan(body, l.near.Depth, time.Millisecond), l.near.Reach, time.Millisecond)
	var flags byte
	if l.near.Deaf {
		flags |= flagDeaf
	}
	if l.near.Whole {
		flags |= flagWhole
	}
	body = append(body, flags)
	for i := range l.paths {
		p := &l.paths[i]
		if p.heardAt == never {
			continue
		}
		be := binary.BigEndian
		body = be.AppendUint16(be.AppendUint16(append(body, byte(i)), uint16(p.window.next-1)), p.arrivals)
		body = be.AppendUint16(body, uint16(p.highestAt/clockUnit))
		body = appendSpan(body, now-p.highestAt, clockUnit)
	}
	return appendChunk(b, reportChunk, body)
}

// appendMissing asks for cells, if any are missing, and reports whether one of
// them has not been asked for before.
func (l *Link) appendMissing(b []byte, now time.Duration) (_ []byte, news bool) {
	if l.in.have == l.in.high {
		return b, false
	}
	// What has been overtaken, or has parity on its way, may come unasked.
	trip, _ := l.RoundTrip(now)
	wait := max(l.in.patience(now), l.parityTime(now))
	wait = min(wait, max(l.near.Reach-trip-2*turnaround, 0))
	var buf [2*numberSize + maxRanges*rangeSize]byte
	base := l.needed()
	body, news := l.in.appendMissing(appendNumber(appendNumber(buf[:0], base), l.in.high), base, now, wait)
	return appendChunk(b, missingChunk, body), news
}

func (l *Link) readReport(now time.Duration, by *path, body []byte) {
	if len(body) < playerSize {
		return
	}
	have := readNumber(body, l.out.next)
	l.out.confirm(now, have, have)
	flags := body[playerSize-1]
	l.far = Player{
		Depth: readSpan(body[numberSize:], time.Millisecond), Reach: readSpan(body[numberSize+2:], time.Millisecond),
		Deaf: flags&flagDeaf != 0, Whole: l.far.Whole || flags&flagWhole != 0,
	}
	l.reportedAt = now
	for body = body[playerSize:]; len(body) >= pathReportSize; body = body[pathReportSize:] {
		if body[0] < MaxPaths {
			l.readPathReport(now, &l.paths[body[0]], by, body[1:])
		}
	}
	for i := range l.paths {
		if p := &l.paths[i]; p.open && p.progressAt == never {
			p.stalled = now - p.openedAt
		}
	}
}

func (l *Link) readPathReport(now time.Duration, p, by *path, b []byte) {
	be := binary.BigEndian
	arrivals, arrivedAt, held := be.Uint16(b[2:]), be.Uint16(b[4:]), readSpan(b[6:], clockUnit)
	highest := p.datagrams - 1 - int64(uint16(p.datagrams-1)-be.Uint16(b))
	arrived := int64(int16(arrivals - p.farArrivals))
	if highest < max(p.datagrams-logSize, 0) {
		p.stalled = max(p.stalled, held)
		return
	}
	d := p.log[highest%logSize]
	if p == by && held < AlarmTime {
		trip := max(now-d.at-held, clockUnit)
		p.measureTrip(trip)
		if trip < promptTrip {
			l.promptAt = now
		}
	}
	switch {
	case arrived == 0:
		p.stalled = max(p.stalled, held)
		return
	case highest <= p.farHighest:
		return // a report by a slower path
	}
	sent := highest - p.farHighest
	lost := sent - min(max(arrived, 0), sent+longestScatter)
	if p.progressAt != never {
		p.lossOut.add(now, sent, lost)
		p.scatterOut.add(now, sent, scattered(lost))
	}
	p.farArrivals, p.farHighest, p.progressAt, p.stalled = arrivals, highest, now, held
	p.flow.observe(now, sighting{departure: d, datagrams: sent, lost: lost, arrivedAt: arrivedAt}, p.sent, l.need(p), l.Whole())
}

// measureTrip follows the round trip of RFC 6298, except that it is quick to fall,
// so that one stall does not hold up the repairs that follow it.
func (p *path) measureTrip(trip time.Duration) {
	if p.trip == 0 {
		p.trip, p.leastTrip = trip, trip
	}
	p.leastTrip = min(p.leastTrip, trip)
	if trip < p.trip {
		p.trip += (trip - p.trip) / 2
	} else {
		p.trip += (min(trip, 2*p.trip+turnaround) - p.trip) / 8
	}
}
