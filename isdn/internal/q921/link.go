// Package q921 is the user side of LAPD (ITU-T Q.921), the data link of an ISDN
// D-channel. It does no I/O and reads no clock: frames, messages and the time
// go in, and Take returns what came of them.
package q921

import (
	"errors"
	"math/rand/v2"
	"time"
)

// System parameters (Q.921 5.9).
const (
	t200 = time.Second      // for an answer to a frame
	t203 = 10 * time.Second // of silence before the peer is polled
	n200 = 3                // retransmissions
)

// maxQueue bounds the messages waiting to be sent or acknowledged.
const maxQueue = 128

// Config describes the interface.
type Config struct {
	// Primary selects the window of a primary rate interface, 7 frames and not 1.
	Primary bool
	// Multipoint asks the network for a TEI, and lets it release an idle link.
	// Otherwise the TEI is 0 and the link is kept up.
	Multipoint bool
	// Seed sets the reference numbers of TEI requests. Terminals on one bus
	// must differ in it.
	Seed uint64
}

// An Event is something that layer 3 must know.
type Event struct {
	Kind    EventKind
	Message []byte // of Data and Broadcast
}

// EventKind names the primitive of an Event.
type EventKind uint8

// The kinds of event.
const (
	// Established says that the link is up, or was reset and may have lost messages.
	Established EventKind = iota
	// Released says that the network took the link down. Queued messages are gone.
	Released
	// Failed is Released because the network does not answer.
	Failed
	// Data is a message for this terminal.
	Data
	// Broadcast is a message for every terminal.
	Broadcast
)

// state numbers are those of Annex B. This side never asks for release, so
// there is no state 6.
type state uint8

const (
	teiUnassigned state = 1
	awaitingTEI   state = 3
	released      state = 4
	establishing  state = 5
	established   state = 7
	timerRecovery state = 8
)

// A Link is the call control data link of one terminal.
type Link struct {
	cfg    Config
	random *rand.Rand
	state  state
	tei    uint8
	ri     uint16 // of the latest TEI request

	now time.Duration
	// The state and the unacknowledged frames decide which of T200, T202 and
	// T203 runs, so one deadline serves for all. Zero is stopped.
	deadline time.Duration
	retries  int

	vs, va, vr seq
	queue      [][]byte // queue[0] has the number va
	// unacked counts the frames from va that were ever sent. It exceeds vs-va
	// while they are being sent again.
	unacked                    int
	peerBusy, rejected, ackDue bool

	frames [][]byte
	events []Event
}

// New returns a link that is down, at time zero.
func New(cfg Config) *Link {
	l := &Link{cfg: cfg, state: released, random: rand.New(rand.NewPCG(cfg.Seed, 0))}
	if cfg.Multipoint {
		l.state = teiUnassigned
	}
	return l
}

// Take returns the frames to send and the events since the last call.
func (l *Link) Take() (frames [][]byte, events []Event) {
	frames, events = l.frames, l.events
	l.frames, l.events = nil, nil
	return frames, events
}

// Establish brings the link up, unless it is up or on its way.
func (l *Link) Establish() {
	switch l.state {
	case teiUnassigned:
		l.retries = 0
		l.requestTEI()
	case released:
		l.reset()
	}
}

// Send queues a message of at most MaxInfo octets, which it keeps, and brings
// the link up if need be. A peer that lets maxQueue messages pile up has its
// link reset.
func (l *Link) Send(message []byte) {
	if len(l.queue) == maxQueue {
		l.down(Failed)
	}
	l.queue = append(l.queue, message)
	l.Establish()
	l.transmit()
}

// Advance sets the time, which must not go back, and acts on a timer that has run out.
func (l *Link) Advance(now time.Duration) {
	l.now = now
	if l.deadline == 0 || now < l.deadline {
		return
	}
	l.deadline = 0
	switch l.state {
	case awaitingTEI:
		l.requestTEI()
	case released:
		l.reset()
	case establishing:
		if l.retries == n200 {
			l.down(Failed)
			if l.cfg.Multipoint {
				l.state = teiUnassigned // the network may have forgotten it (Table II.1, error G)
			}
			return
		}
		l.retries++
		l.poll(kindSABME)
	case established:
		l.state, l.retries = timerRecovery, 0
		fallthrough
	case timerRecovery:
		if l.retries == n200 {
			l.reset()
			return
		}
		l.retries++
		l.poll(kindRR)
	}
}

// Receive takes one frame, without its check sequence. It does not keep b.
func (l *Link) Receive(b []byte) {
	f, err := parseFrame(b)
	mine := f.sapi == sapiCallControl && f.tei == l.tei && l.state >= released
	switch {
	case err != nil:
		if errors.Is(err, errRejected) && mine && l.up() {
			l.reset()
		}
	case f.kind == kindUI && f.sapi == sapiManagement && f.tei == groupTEI && f.cr:
		l.manage(f.info)
	case f.kind == kindUI && f.sapi == sapiCallControl && f.cr && (mine || f.tei == groupTEI):
		l.deliver(Broadcast, f.info)
	case !mine:
	case !f.kind.numbered():
		l.unnumbered(f)
	case l.up():
		l.numbered(f)
	case l.state == released && f.cr && f.pf:
		l.respond(kindDM, true)
	}
}

func (l *Link) up() bool { return l.state >= established }

// unnumbered handles establishment and release (5.5, 5.7).
func (l *Link) unnumbered(f frame) {
	command := f.cr
	switch {
	case f.kind == kindSABME && command:
		l.respond(kindUA, f.pf)
		if l.state != establishing { // in a collision each side waits for its own UA
			l.begin()
		}
	case f.kind == kindDISC && command && l.up():
		l.respond(kindUA, f.pf)
		l.down(Released)
	case f.kind == kindDISC && command:
		l.respond(kindDM, f.pf)
	case command:
	case f.kind == kindUA && l.state == establishing && f.pf:
		l.begin()
	case f.kind == kindUA:
		l.verifyTEI() // it may have been meant for another terminal with our TEI
	case f.kind == kindDM && l.state == establishing:
		if f.pf {
			l.down(Released)
		}
	case f.kind == kindDM && (!f.pf || l.state == timerRecovery), f.kind == kindFRMR && l.up():
		l.reset()
	}
}

// numbered handles I and supervisory frames (5.6).
func (l *Link) numbered(f frame) {
	command := f.cr
	acked := f.nr.since(l.va)
	if acked > l.unacked || f.kind == kindI && !command {
		l.reset()
		return
	}
	if acked > l.vs.since(l.va) {
		l.vs = f.nr
	}
	l.va, l.queue, l.unacked = f.nr, l.queue[acked:], l.unacked-acked

	if f.kind == kindI {
		l.information(f)
	} else {
		l.peerBusy = f.kind == kindRNR
		if command && f.pf {
			l.respond(kindRR, true)
		}
	}
	recovered := l.state == timerRecovery && !command && f.pf
	if recovered || l.state == established && f.kind == kindREJ {
		l.state, l.vs = established, l.va
	}
	if l.state == established {
		switch {
		case l.vs == l.va && !l.peerBusy:
			l.deadline = l.now + t203
		case acked > 0 || f.kind == kindRNR:
			l.deadline = l.now + t200
		}
	}
	l.transmit()
	if l.ackDue {
		l.respond(kindRR, false)
	}
}

func (l *Link) information(f frame) {
	switch {
	case f.ns == l.vr:
		l.vr, l.rejected, l.ackDue = l.vr.plus(1), false, true
		l.deliver(Data, f.info)
	case !l.rejected:
		l.rejected = true
		l.respond(kindREJ, f.pf)
		return
	}
	if f.pf {
		l.respond(kindRR, true)
	}
}

// transmit sends as much of the queue as the window allows.
func (l *Link) transmit() {
	window := 1
	if l.cfg.Primary {
		window = 7
	}
	for l.state == established && !l.peerBusy {
		i := l.vs.since(l.va)
		if i >= min(window, len(l.queue)) {
			return
		}
		if i == 0 {
			l.deadline = l.now + t200
		}
		l.emit(frame{kind: kindI, ns: l.vs, info: l.queue[i]})
		l.vs, l.unacked = l.vs.plus(1), max(l.unacked, i+1)
	}
}

// reset starts establishment.
func (l *Link) reset() {
	l.state, l.retries = establishing, 0
	l.poll(kindSABME)
}

// begin enters multiple-frame operation.
func (l *Link) begin() {
	if l.unacked > 0 {
		l.queue = nil // nobody knows which of them arrived (5.7.2)
	}
	l.state, l.deadline = established, l.now+t203
	l.vs, l.va, l.vr, l.unacked = 0, 0, 0, 0
	l.peerBusy, l.rejected, l.ackDue = false, false, false
	l.events = append(l.events, Event{Kind: Established})
	l.transmit()
}

func (l *Link) down(why EventKind) {
	if l.state == awaitingTEI {
		l.state = teiUnassigned
	} else {
		l.state = released
	}
	l.queue, l.unacked, l.deadline = nil, 0, 0
	if !l.cfg.Multipoint {
		l.deadline = l.now + t200
	}
	l.events = append(l.events, Event{Kind: why})
}

func (l *Link) deliver(k EventKind, message []byte) {
	l.events = append(l.events, Event{k, append([]byte(nil), message...)})
}

// poll sends a command that must be answered within T200.
func (l *Link) poll(k kind) {
	l.deadline = l.now + t200
	l.emit(frame{kind: k, pf: true})
}

func (l *Link) respond(k kind, final bool) { l.emit(frame{kind: k, cr: true, pf: final}) }

func (l *Link) emit(f frame) {
	f.tei = l.tei
	if f.kind.numbered() {
		f.nr, l.ackDue = l.vr, false
	}
	l.frames = append(l.frames, f.marshal())
}
