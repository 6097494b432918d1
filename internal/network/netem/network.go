package netem

import (
	"slices"
	"sync"
	"time"
)

const (
	// MaxPaths is the number of paths in a Plan.
	MaxPaths = 4
	// maxHeld bounds the datagrams on their way in one direction of one path.
	// More are lost.
	maxHeld = 8192
)

// A Direction is as seen from the impaired end.
type Direction int

// The directions.
const (
	Out Direction = iota
	In
)

// A Plan holds the faults of a network: plan[path][direction].
type Plan [MaxPaths][2]Faults

// Each calls change for both directions of every path.
func (p *Plan) Each(change func(*Faults)) {
	for path := range p {
		change(&p[path][Out])
		change(&p[path][In])
	}
}

// A Network carries datagrams as a Plan says, with time counted from NewNetwork.
// Paths fail independently, but an outage falls on both directions of its path
// at once if both have the same Outage and OutageShare. Any goroutine may call
// its methods. A path that is not in the Plan is perfect.
type Network struct {
	began time.Time
	lanes [MaxPaths][2]lane
}

// A lane is one direction of one path.
type lane struct {
	mu             sync.Mutex
	model          *Model
	pulled, closed bool
	held           []parcel // in order of arrival
	spare          [][]byte // buffers to use again
	timer          *time.Timer
	delivering     bool
}

type parcel struct {
	due      time.Time
	datagram []byte
	deliver  func([]byte)
}

// NewNetwork starts a network. The same seed gives the same outages.
func NewNetwork(plan Plan, seed uint64) *Network {
	n := &Network{began: time.Now()}
	for path := range plan {
		for d, faults := range plan[path] {
			n.lanes[path][d].model = newModel(faults, seed, path, Direction(d))
		}
	}
	return n
}

// Carry loses a datagram, or calls deliver with it when it arrives. If it has no
// delay and nothing is ahead of it, that is before Carry returns, with no copy.
// Otherwise it is from another goroutine, in order unless there is Jitter. No
// lock is held meanwhile. deliver must not keep the datagram.
func (n *Network) Carry(path int, d Direction, datagram []byte, deliver func(datagram []byte)) {
	if path < 0 || path >= MaxPaths || n.lanes[path][d].take(n.began, datagram, deliver) {
		deliver(datagram)
	}
}

// Pull cuts both directions of a path, or mends them. What is on its way is lost.
func (n *Network) Pull(path int, out bool) {
	if path < 0 || path >= MaxPaths {
		return
	}
	for d := range n.lanes[path] {
		l := &n.lanes[path][d]
		l.mu.Lock()
		l.pulled = out
		if out {
			l.discard()
		}
		l.mu.Unlock()
	}
}

// Close loses what is on its way, and all that comes later. It does not wait for
// a call of deliver that has begun.
func (n *Network) Close() {
	for path := range n.lanes {
		for d := range n.lanes[path] {
			l := &n.lanes[path][d]
			l.mu.Lock()
			l.closed = true
			l.discard()
			l.mu.Unlock()
		}
	}
}

// take loses or holds a datagram, or reports that it has arrived already.
func (l *lane) take(began time.Time, datagram []byte, deliver func([]byte)) (arrived bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.pulled || l.closed || len(l.held) == maxHeld {
		return false
	}
	now := time.Now()
	delay, lost := l.model.Pass(now.Sub(began), len(datagram))
	if lost {
		return false
	}
	if delay == 0 && len(l.held) == 0 && !l.delivering {
		return true
	}
	p := parcel{now.Add(delay), append(l.buffer(), datagram...), deliver}
	place := len(l.held)
	for place > 0 && l.held[place-1].due.After(p.due) {
		place--
	}
	l.held = slices.Insert(l.held, place, p)
	if place == 0 && !l.delivering {
		l.wakeIn(delay)
	}
	return false
}

func (l *lane) buffer() []byte {
	last := len(l.spare) - 1
	if last < 0 {
		return nil
	}
	b := l.spare[last]
	l.spare = l.spare[:last]
	return b[:0]
}

func (l *lane) wakeIn(d time.Duration) {
	if l.timer == nil {
		l.timer = time.AfterFunc(d, l.deliverDue)
		return
	}
	l.timer.Reset(d)
}

func (l *lane) deliverDue() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.delivering {
		return
	}
	l.delivering = true
	for len(l.held) > 0 && time.Until(l.held[0].due) <= 0 {
		p := l.held[0]
		l.held = slices.Delete(l.held, 0, 1)
		l.mu.Unlock()
		p.deliver(p.datagram)
		l.mu.Lock()
		l.spare = append(l.spare, p.datagram)
	}
	l.delivering = false
	if len(l.held) > 0 {
		l.wakeIn(time.Until(l.held[0].due))
	}
}

func (l *lane) discard() {
	l.held = nil
	if l.timer != nil {
		l.timer.Stop()
	}
}
