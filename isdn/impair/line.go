package impair

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"github.com/j52/j52/isdn"
)

// A Line is an impaired line. The faults fall on both what it sends and what it
// receives, at random moments of their own, so wrap only one end of a call. Jitter
// alone holds back only what is received.
type Line struct {
	inner isdn.Line
	info  isdn.Info
	spec  Spec

	wantBER atomic.Uint64 // the bits of a float64
	down    atomic.Uint32

	channels int
	in, out  *path
	owed     float64 // octet times of drift not yet asked for

	// What has been received and impaired. The last Read returned the first
	// handed octets, and jitter holds back the rest.
	rx     []byte
	rxLost []bool
	handed int
	hold   *rand.Rand
	tx     []byte
	txLost []bool

	err  error // from the inner line, kept until all before it has been delivered
	tail int   // octet times that the lags still hold, once err is set
}

// Wrap impairs a line. It ignores what does not apply to it: see Spec.Check.
func Wrap(inner isdn.Line, s Spec) *Line {
	l := &Line{inner: inner, info: inner.Info(), spec: s}
	l.spec.Jitter = min(max(s.Jitter, 0), maxJitter)
	n := min(max(l.info.Channels, 1), isdn.MaxChannels)
	l.channels, l.in, l.out = n, newPath(s, n, l.info.Bearer, 0), newPath(s, n, l.info.Bearer, 1)
	l.hold = rand.New(rand.NewPCG(s.Seed, 0))
	size := (2*isdn.MaxBlock + int(octetTimes(l.spec.Jitter))) * n
	l.rx, l.rxLost = make([]byte, 0, size), make([]bool, 0, size)
	l.tx, l.txLost = make([]byte, 0, isdn.MaxBlock*n), make([]bool, 0, isdn.MaxBlock*n)
	l.SetBER(s.BER)
	return l
}

// SetBER changes the bit error rate. Any goroutine may call it.
func (l *Line) SetBER(ber float64) {
	if !(ber > 0) {
		ber = 0
	}
	l.wantBER.Store(math.Float64bits(min(ber, maxBER)))
}

// SetDown pulls a channel out or puts it back. Channels count from 0, like the
// bits of isdn.Block.Down. Any goroutine may call it.
func (l *Line) SetDown(channel int, down bool) {
	switch {
	case channel < 0 || channel >= l.channels:
	case down:
		l.down.Or(1 << channel)
	default:
		l.down.And(^uint32(1 << channel))
	}
}

// Info returns that of the line beneath.
func (l *Line) Info() isdn.Info { return l.info }

// Want passes the request to the line beneath.
func (l *Line) Want(n int) { l.inner.Want(n) }

// Status returns that of the line beneath.
func (l *Line) Status() isdn.Status { return l.inner.Status() }

// Read implements isdn.Line. What skew and jitter still hold when the line
// beneath ends is delivered before its error.
func (l *Line) Read() (isdn.Block, int, error) {
	if !l.info.Receives {
		return l.inner.Read()
	}
	n := l.channels
	l.rx, l.rxLost = slices.Delete(l.rx, 0, l.handed), slices.Delete(l.rxLost, 0, l.handed)
	l.handed = 0

	var in isdn.Block
	var due int
	if l.err == nil {
		in, due, l.err = l.inner.Read()
		if l.err != nil {
			l.tail = l.in.held()
		}
	}
	held := 0
	if l.err != nil {
		if l.tail == 0 && len(l.rx) == 0 {
			return isdn.Block{}, 0, l.err
		}
		in, due = isdn.Block{Octets: l.flush(isdn.MaxBlock)}, 0
	} else if l.spec.Jitter > 0 {
		held = n * l.hold.IntN(int(octetTimes(l.spec.Jitter))+1)
	}

	start := len(l.rx)
	l.rx, l.rxLost = append(l.rx, in.Octets...), l.rxLost[:start+len(in.Octets)]
	octets, lost := l.rx[start:], l.rxLost[start:]
	clear(lost[copy(lost, in.Lost):])
	down := l.pass(l.in, octets, lost)

	l.handed = min(max(len(l.rx)-held, 0), isdn.MaxBlock*n)
	out := isdn.Block{Octets: l.rx[:l.handed], Down: in.Down | down}
	if slices.Contains(l.rxLost[:l.handed], true) {
		out.Lost = l.rxLost[:l.handed]
	}
	return out, l.drift(due), nil
}

func (l *Line) drift(due int) int {
	if l.spec.Drift == 0 || due == 0 || !driftable(l.info) {
		return due
	}
	l.owed += float64(due) * l.spec.Drift / 1e6
	extra := min(max(int(l.owed), -due), isdn.MaxBlock-due)
	l.owed -= float64(extra)
	return due + extra
}

// Write implements isdn.Line.
func (l *Line) Write(tx []byte) error {
	if l.err != nil {
		return nil // the line beneath has ended, and Read is about to say so
	}
	l.tx = append(l.tx[:0], tx...)
	l.txLost = slices.Grow(l.txLost[:0], len(tx))[:len(tx)]
	clear(l.txLost)
	l.pass(l.out, l.tx, l.txLost)
	return l.inner.Write(l.tx)
}

// Close sends what skew still holds, which on a real-time line takes as long as
// the skew, and closes the line beneath.
func (l *Line) Close() error {
	var err error
	for l.tail = l.out.held(); l.info.Sends && l.tail > 0 && l.err == nil && err == nil; {
		var due int
		_, due, l.err = l.inner.Read()
		if due == 0 && !l.info.RealTime {
			break // nothing will make room while this goroutine waits
		}
		err = l.Write(l.flush(due))
	}
	l.err, l.tail = errors.New("the line is closed"), 0
	return cmp.Or(l.inner.Close(), err)
}

// flush returns up to limit idle octet times, with which to push out the tail.
func (l *Line) flush(limit int) []byte {
	count := min(l.tail, limit)
	l.tail -= count
	idle := l.tx[:count*l.channels]
	fillIdle(idle)
	return idle
}

func (l *Line) pass(p *path, octets []byte, lost []bool) (down uint32) {
	return p.pass(octets, lost, math.Float64frombits(l.wantBER.Load()), l.down.Load())
}
