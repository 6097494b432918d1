package transport

import (
	"math"
	"time"

	"github.com/j52/j52/internal/network/dgram"
)

const (
	// AlarmTime is the silence after which a path, or a call, is said to be down.
	AlarmTime = 300 * time.Millisecond
	// History is how long cells are kept to be sent again.
	History = 12 * time.Second
	// AdaptiveParity is the Config.Parity that follows the loss and the round trip.
	AdaptiveParity = -1

	// never is a time long before any now.
	never = -1000 * time.Hour
)

// Config describes one end of a Link.
type Config struct {
	Call     uint32
	Answerer bool
	// Several says that the caller has more than one path.
	Several bool
	// Keys may be nil.
	Keys *Keys
	// Secret is the caller's, with which it proves a new address its own. Salt is
	// random, and known only to the answerer.
	Secret, Salt [16]byte
	// Cells of at most CellSize octets are put every CellTime.
	CellSize int
	CellTime time.Duration
	// Parity packets, up to MaxParity, follow each Group of cells.
	Group, Parity int
	// Ahead bounds the cells that a whole call confirms before they are played. That
	// holds back a sender that would otherwise overfill the jitter buffer.
	Ahead int64

	// Send sends a datagram of a path. The route is the answerer's way to the caller.
	Send func(path int, to dgram.Route, datagram []byte)
	// Deliver takes each cell once, in any order. It is fresh unless it has been
	// repaired, so that its time of arrival tells of the path.
	Deliver func(now time.Duration, number int64, cell []byte, fresh bool)
	// Hear takes what the far end has said with Say.
	Hear func(note []byte)
}

// A Link is one end of a call. No function in its Config may keep its argument.
type Link struct {
	cfg    Config
	began  time.Duration
	paths  [MaxPaths]path
	out    outbox
	in     inbox
	parity parityMaker
	mend   parityMender
	proofs prover

	// near is what this end's reports say, and far what the far end's last said.
	near, far  Player
	played     int64
	reportedAt time.Duration // when the far end's came
	promptAt   time.Duration // when a round trip was last prompt
	note       []byte
	counts     struct{ resent, parity uint64 }

	datagram datagram
	opened   [MaxDatagram]byte
}

// A Player is the state of the jitter buffer at one end.
type Player struct {
	// Depth is how late a cell may now be. Reach is the most for which it would be
	// waited for.
	Depth, Reach time.Duration
	// Deaf says that nothing is arriving, and Whole that every cell is waited for.
	Deaf, Whole bool
}

// New returns a Link with no paths.
func New(now time.Duration, cfg Config) *Link {
	cells := int(History / cfg.CellTime)
	l := &Link{
		cfg: cfg, began: now, out: newOutbox(cells, cfg.CellSize), in: newInbox(now, cells, cfg.CellTime),
		parity: newParityMaker(cfg), mend: newParityMender(cfg), proofs: newProver(cfg), reportedAt: never, promptAt: never,
	}
	// This stands until the far end says.
	l.far.Reach = time.Second
	for i := range l.paths {
		l.paths[i].init(now, i)
	}
	return l
}

// Open starts to use a path, or notes its new route. A caller opens each, and an
// answerer the one by which the call was set up.
func (l *Link) Open(now time.Duration, number int, route dgram.Route) {
	p := &l.paths[number]
	if !p.open {
		p.open, p.openedAt, p.next = true, now, l.out.next
	}
	p.route = route
}

// Put takes the next cell. A stale one is not sent unless it is asked for.
func (l *Link) Put(now time.Duration, cell []byte, stale bool) {
	number := l.out.put(now, cell, l.cfg.CellTime)
	l.parity.add(number, cell)
	if stale && !l.Whole() {
		for i := range l.paths {
			l.paths[i].next = l.out.next
		}
	}
	if l.parity.complete(number) {
		l.sendParity(now)
	}
}

// Say sends a short note on every path at the next Flush. It may be lost.
func (l *Link) Say(note []byte) { l.note = append(l.note[:0], note...) }

// Play tells of this end's jitter buffer, which has no more use for cells before played.
func (l *Link) Play(p Player, played int64) {
	l.near, l.played = p, played
	l.in.giveUp(played)
}

// Far returns what the far end last reported.
func (l *Link) Far() Player { return l.far }

// Whole reports whether either end has asked that every cell be waited for.
func (l *Link) Whole() bool { return l.near.Whole || l.far.Whole }

// Unconfirmed counts the cells put that the far end may still need.
func (l *Link) Unconfirmed() int64 { return l.out.next - l.out.confirmed }

// Settled returns the number before which every cell has come or been given up.
func (l *Link) Settled() int64 { return l.in.have }

// reach is the age at which a cell is no longer worth sending.
func (l *Link) reach() time.Duration {
	if l.Whole() {
		return math.MaxInt64 / 2
	}
	return l.far.Reach
}

// Receive takes a datagram, and reports whether it was new, and the far end's.
func (l *Link) Receive(now time.Duration, from dgram.Route, b []byte) bool {
	h, ok := parseHeader(b)
	if !ok || h.call != l.cfg.Call || (h.lane&fromAnswerer != 0) == l.cfg.Answerer {
		return false
	}
	p := &l.paths[h.path()]
	if h.lane&proofLane != 0 {
		l.receiveProof(now, p, from, h, b)
		return false
	}
	number := p.window.extend(h.number)
	chunks, ok := l.cfg.Keys.open(l.opened[:], b, number)
	if !ok {
		return false
	}
	known := !l.cfg.Answerer || p.open && from == p.route
	if known {
		// A copy counts too: it shows the caller still there, if another has outrun it.
		p.routeAt = now
	}
	if !p.window.isNew(number) {
		return false
	}
	if !known {
		l.challenge(now, p, from, len(b))
		if l.cfg.Keys == nil {
			return false // it could be anybody's, and will be sent again if it is not
		}
	}
	overtaken := number < p.window.next
	p.arrive(now, number, len(b))
	hadGap, wasAsked := l.in.have < l.in.high, l.out.asked
	l.read(now, p, chunks, overtaken)
	// Neither asking nor answering waits for a tick.
	if !hadGap && l.in.have < l.in.high || !wasAsked && l.out.asked {
		l.Flush(now)
	}
	return true
}

func (l *Link) read(now time.Duration, by *path, chunks []byte, overtaken bool) {
	number, fresh := int64(-1), false
	for {
		k, body, rest, ok := cutChunk(chunks)
		if !ok {
			return
		}
		chunks = rest
		switch {
		case (k == freshChunk || k == resentChunk) && len(body) >= numberSize:
			number, fresh = readNumber(body, l.in.expected(now, l.Whole())), k == freshChunk
			l.receiveCell(now, number, body[numberSize:], fresh, overtaken)
		case k == nextChunk && number >= 0:
			number++
			l.receiveCell(now, number, body, fresh, overtaken)
		case k == parityChunk:
			l.receiveParity(now, body)
		case k == sentChunk && len(body) >= numberSize:
			l.in.expect(now, readNumber(body, l.in.expected(now, l.Whole())))
		case k == reportChunk && !overtaken:
			l.readReport(now, by, body)
		case k == missingChunk && !overtaken:
			l.readMissing(now, body)
		case k == noteChunk:
			l.cfg.Hear(body)
		}
	}
}

func (l *Link) receiveCell(now time.Duration, number int64, cell []byte, fresh, overtaken bool) {
	if len(cell) > l.cfg.CellSize || !l.in.add(now, number, fresh, overtaken) {
		return
	}
	l.cfg.Deliver(now, number, cell, fresh)
	l.repair(now, l.mend.addCell(number, cell))
}

// Status describes the paths, all but their Via.
func (l *Link) Status(now time.Duration) Status {
	s := Status{Room: l.room(), Resent: l.counts.resent, Parity: l.counts.parity}
	for i := range l.paths {
		p := &l.paths[i]
		s.Path[i] = p.status(now)
		if p.open {
			s.Paths = i + 1
		}
	}
	return s
}

// RoundTrip returns the usual and the least round trip of the quickest path that
// works, or zeros if there is none.
func (l *Link) RoundTrip(now time.Duration) (usual, least time.Duration) {
	for i := range l.paths {
		p := &l.paths[i]
		if p.trip > 0 && now-p.heardAt < History && (usual == 0 || p.trip < usual) {
			usual, least = p.trip, p.leastTrip
		}
	}
	return usual, least
}
