package transport

import (
	"encoding/binary"
	"time"
)

const (
	// maxRanges bounds the runs of missing cells in one report.
	maxRanges = 24
	rangeSize = 4
	// disorderTime is how long it takes to forget that datagrams were overtaken.
	disorderTime = 10 * time.Second
)

// An inbox knows which cells have come, and which to ask for.
type inbox struct {
	cellTime time.Duration
	slots    []slot // a ring
	// All before have has come or been given up, and none from high on is known of.
	have, high int64
	highAt     time.Duration
	// disorder is how long a missing cell may be merely overtaken.
	disorder, disorderAt time.Duration
	// lag is how far the second quickest path is behind the first.
	lag, lagAt time.Duration
}

type slot struct {
	arrived, asked bool
	copies         uint8         // fresh ones
	missed         time.Duration // when a later cell showed it to be missing
	firstAt        time.Duration
}

func newInbox(now time.Duration, cells int, cellTime time.Duration) inbox {
	return inbox{cellTime: cellTime, slots: make([]slot, cells), highAt: now, lagAt: never}
}

func (in *inbox) slot(number int64) *slot { return &in.slots[number%int64(len(in.slots))] }

// expected is about the number that the far end is sending.
func (in *inbox) expected(now time.Duration, waits bool) int64 {
	if waits {
		return in.high
	}
	return in.high + int64((now-in.highAt)/in.cellTime)
}

// expect notes that all before a number have been sent.
func (in *inbox) expect(now time.Duration, high int64) {
	if high <= in.high {
		return
	}
	oldest := high - int64(len(in.slots))
	for n := max(in.high, oldest); n < high; n++ {
		*in.slot(n) = slot{missed: now}
	}
	in.high, in.highAt = high, now
	in.giveUp(oldest)
}

// add reports whether a cell is new.
func (in *inbox) add(now time.Duration, number int64, fresh, overtaken bool) bool {
	if number < max(in.high-int64(len(in.slots)), 0) {
		return false
	}
	in.expect(now, number+1)
	s := in.slot(number)
	if fresh {
		s.copies++
	}
	if fresh && s.copies == 1 {
		s.firstAt = now
	} else if fresh && s.copies == 2 {
		in.noteLag(now, now-s.firstAt)
	}
	if fresh && overtaken && now-s.missed > in.patience(now) {
		in.disorder, in.disorderAt = now-s.missed, now
	}
	if s.arrived {
		return false
	}
	s.arrived = true
	in.giveUp(in.have)
	return true
}

// giveUp stops asking for the cells before a number.
func (in *inbox) giveUp(before int64) {
	in.have = max(in.have, min(before, in.high))
	for in.have < in.high && in.slot(in.have).arrived {
		in.have++
	}
}

func (in *inbox) patience(now time.Duration) time.Duration {
	left := 1 - float64(now-in.disorderAt)/float64(disorderTime)
	return time.Duration(float64(in.disorder) * max(left, 0))
}

// appendMissing lists the runs of cells that have been missing for some time, oldest
// first and counted from base. It also reports whether any is listed for the first time.
func (in *inbox) appendMissing(b []byte, base int64, now, wait time.Duration) (_ []byte, news bool) {
	ranges := 0
	for n := in.have; n < in.high && ranges < maxRanges; n++ {
		first := n
		for ; n < in.high && !in.slot(n).arrived && now-in.slot(n).missed >= wait; n++ {
			news = news || !in.slot(n).asked
			in.slot(n).asked = true
		}
		if n > first {
			b = binary.BigEndian.AppendUint16(b, uint16(first-base))
			b = binary.BigEndian.AppendUint16(b, uint16(n-first))
			ranges++
		}
	}
	return b, news
}
