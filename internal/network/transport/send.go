package transport

import "time"

const (
	// A path that has delivered nothing for restTime rests: it carries only a
	// heartbeat, so that no backlog stands before the audio when it comes back.
	restTime                 = time.Second
	heartbeat, slowHeartbeat = 50 * time.Millisecond, 200 * time.Millisecond
	slowRestTime             = 10 * time.Second
	// A narrow path gathers cells for bundleTime, to save on headers.
	bundleTime = 40 * time.Millisecond
	// longestQueue is the most that it is given to queue.
	longestQueue = 250 * time.Millisecond
)

// A datagram is the one being filled.
type datagram struct {
	buf  [MaxDatagram]byte
	size int
	// A cell that has this number and kind needs no number of its own.
	follows int64
	kind    kind
}

func (l *Link) lane(p *path) byte {
	if l.cfg.Answerer {
		return marker | fromAnswerer | byte(p.number)
	}
	return marker | byte(p.number)
}

// space returns the datagram, with room for size more octets.
func (l *Link) space(now time.Duration, p *path, size int) []byte {
	d := &l.datagram
	if d.size > 0 && d.size+size+tagSize > fullDatagram {
		l.finish(now, p)
	}
	if d.size == 0 {
		d.size, d.follows = len(header{l.lane(p), l.cfg.Call, uint32(p.datagrams)}.append(d.buf[:0])), -1
	}
	return d.buf[:d.size]
}

func (l *Link) add(now time.Duration, p *path, chunks []byte) {
	l.datagram.size = len(append(l.space(now, p, len(chunks)), chunks...))
}

func (l *Link) addCell(now time.Duration, p *path, k kind, number int64) {
	d, octets := &l.datagram, l.out.cell(number).octets
	b := l.space(now, p, chunkHeaderSize+numberSize+len(octets))
	if d.follows == number && d.kind == k {
		b = appendChunk(b, nextChunk, octets)
	} else {
		b = append(appendNumber(appendChunkHeader(b, k, numberSize+len(octets)), number), octets...)
	}
	d.size, d.follows, d.kind = len(b), number+1, k
}

// finish sends the datagram, if it holds anything.
func (l *Link) finish(now time.Duration, p *path) {
	d := &l.datagram
	if d.size == 0 {
		return
	}
	b := l.cfg.Keys.seal(d.buf[:d.size], p.datagrams)
	d.size = 0
	p.depart(now, len(b))
	l.cfg.Send(p.number, p.route, b)
}

// Flush sends what is due on every path. Call it after each run of Puts, and at
// least every CellTime or 10 ms.
func (l *Link) Flush(now time.Duration) {
	l.chooseResends(now)
	l.counts.resent += uint64(len(l.out.resends))
	var buf [maxReportSize]byte
	report := l.appendReport(buf[:0], now)
	plain := len(report)
	report, news := l.appendMissing(report, now)
	gap := reportTime
	switch {
	case news:
		gap = 0
	case len(report) > plain:
		gap = askTime
	}
	for i := range l.paths {
		if p := &l.paths[i]; p.open {
			l.flushPath(now, p, report, gap)
		}
	}
	l.note = l.note[:0]
}

// resting reports whether the far end has lately said that the path is stalled.
// With no word from it, only the way back may have failed.
func (l *Link) resting(now time.Duration, p *path) bool {
	return p.stalled >= restTime && now-l.reportedAt < restTime
}

func (l *Link) flushPath(now time.Duration, p *path, report []byte, reportGap time.Duration) {
	resting, urgent := l.resting(now, p), len(l.note) > 0
	if resting {
		p.next = l.out.next
		reportGap = heartbeat
		if p.stalled >= slowRestTime {
			reportGap = slowHeartbeat
		}
	}
	bundling := p.flow.narrow() && now-p.sentAt < bundleTime-l.cfg.CellTime/2
	if !resting && (!bundling || urgent || len(l.out.resends) > 0) {
		l.addResends(now, p)
		fresh := l.addFresh(now, p)
		l.addProbe(now, p)
		urgent = urgent || !fresh && l.datagram.size > 0
	}

	// A report waits a little for cells to ride with.
	early := l.cfg.CellTime / 2
	riding := l.datagram.size > 0 && now-p.reportAt >= reportGap-early
	alone := reportGap == 0 || now-p.reportAt >= reportGap+bundleTime || resting && now-p.reportAt >= reportGap
	if riding || alone || urgent {
		p.reportAt = now
		if l.datagram.size == 0 || urgent {
			var buf [chunkHeaderSize + numberSize]byte
			l.add(now, p, appendNumber(appendChunkHeader(buf[:0], sentChunk, numberSize), p.next))
		}
		l.add(now, p, report)
	}
	if len(l.note) > 0 {
		l.datagram.size = len(appendChunk(l.space(now, p, chunkHeaderSize+len(l.note)), noteChunk, l.note))
	}
	l.finish(now, p)
}

func (l *Link) addResends(now time.Duration, p *path) {
	if p.flow.wait(now) > queueLimit {
		return
	}
	for _, n := range l.out.resends {
		l.addCell(now, p, resentChunk, n)
	}
}

// addFresh adds the cells that the path has not had, and reports whether there were any.
func (l *Link) addFresh(now time.Duration, p *path) bool {
	p.next = max(p.next, l.out.oldest())
	// Once a narrow path is too far behind it is left to empty, since one long gap
	// costs fewer frames than many short ones. Cells that have time wait their turn.
	wait, limit := p.flow.wait(now), min(l.reach(), longestQueue)
	p.skipping = p.flow.narrow() && (wait > limit || p.skipping && wait > limit/4)
	if p.skipping {
		for p.next < l.out.next && now-l.out.cell(p.next).putAt+wait+urgentTime > l.reach() {
			p.next++
		}
		return false
	}
	end := l.out.next
	if p.flow.narrow() {
		end = min(end, p.next+int64(2*bundleTime/l.cfg.CellTime))
	}
	first := p.next
	for ; p.next < end; p.next++ {
		l.addCell(now, p, freshChunk, p.next)
	}
	return end > first
}

// addProbe pads the datagram up to the rate that the path is being tried at.
func (l *Link) addProbe(now time.Duration, p *path) {
	size := p.flow.padding(now, p.sent) - l.datagram.size - p.overhead() - chunkHeaderSize
	if size <= 0 || l.datagram.size == 0 {
		return
	}
	for size > 0 {
		n := min(size, fullDatagram/2)
		b := appendChunkHeader(l.space(now, p, chunkHeaderSize+n), paddingChunk, n)
		clear(b[len(b) : len(b)+n])
		l.datagram.size, size = len(b)+n, size-n
	}
}

// shortestWait is how long a datagram would queue on the best path.
func (l *Link) shortestWait(now time.Duration) time.Duration {
	shortest := History
	for i := range l.paths {
		if p := &l.paths[i]; p.open && !l.resting(now, p) {
			shortest = min(shortest, p.flow.wait(now))
		}
	}
	return shortest
}

// spacious reports whether some path has room for copies that may not be needed.
// On one that stalls without losing, they would only lengthen its queue.
func (l *Link) spacious(now time.Duration) bool {
	for i := range l.paths {
		p := &l.paths[i]
		queues := p.flow.narrow() || p.flow.wait(now) >= queueLimit/2 || now-p.flow.heldAt < heldTime
		if p.open && !l.resting(now, p) && !queues {
			return true
		}
	}
	return false
}

// need is the bit rate that the cells take on a path, unbundled.
func (l *Link) need(p *path) float64 {
	return l.out.rate*l.parity.cost() + l.headers(p, l.cfg.CellTime)
}

// headers is the bit rate of all but the cells, with a datagram every gap.
func (l *Link) headers(p *path, gap time.Duration) float64 {
	datagram := p.overhead() + headerSize + numberSize + l.cfg.Keys.overhead()
	report := chunkHeaderSize + playerSize + pathReportSize
	return 8 * (float64(datagram)/gap.Seconds() + chunkHeaderSize/l.cfg.CellTime.Seconds() + float64(report)/reportTime.Seconds())
}

// room is the bit rate of cells that the widest working path is known to be limited
// to, or 0.
func (l *Link) room() int {
	working := false
	for i := range l.paths {
		working = working || l.paths[i].delivers()
	}
	var widest float64
	for i := range l.paths {
		p := &l.paths[i]
		switch {
		case !p.open || working && !p.delivers():
		case p.flow.narrow():
			widest = max(widest, (p.flow.limit*usable-l.headers(p, bundleTime))/l.parity.cost(), 1)
		case p.progressAt != never:
			return 0
		}
	}
	return int(widest)
}
