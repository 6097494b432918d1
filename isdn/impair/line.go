package impair

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/j52/j52/isdn"
)

// A Line is an impaired line. The faults fall on what it receives or, if it only
// sends, on what it sends. A channel that is down is down both ways.
type Line struct {
	inner isdn.Line
	info  isdn.Info
	spec  Spec

	wantBER atomic.Uint64 // the bits of a float64
	down    atomic.Uint32

	ber            float64
	channels       []channel
	received, sent int64   // octet times
	owed           float64 // octet times of drift not yet asked for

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

type channel struct {
	lag   lag
	noise noise
	loss  loss
}

// Wrap impairs a line. It ignores what does not apply to it: see Spec.Check.
func Wrap(inner isdn.Line, s Spec) *Line {
	l := &Line{inner: inner, info: inner.Info(), spec: s}
	l.spec.Jitter = min(max(s.Jitter, 0), maxJitter)
	n := min(max(l.info.Channels, 1), isdn.MaxChannels)
	roll := func(fault, c int) dice { return dice{rand.New(rand.NewPCG(s.Seed, uint64(fault<<8|c)))} }
	l.channels = make([]channel, n)
	for c := range l.channels {
		ch := &l.channels[c]
		if l.info.Bearer == isdn.Multirate {
			ch.lag = newLag(roll(1, 0), s.skew(c, n), s.Slip)
		} else {
			ch.lag = newLag(roll(1, c), s.skew(c, n), min(s.Slip, forever/isdn.MaxChannels)*time.Duration(n))
		}
		ch.noise = noise{dice: roll(2, c), burst: max(s.Burst, 1), next: never}
		ch.loss = loss{dice: roll(3, c), chance: s.Loss}
		ch.loss.skip()
	}
	l.hold = roll(4, 0).Rand
	size := (2*isdn.MaxBlock + int(octetTimes(l.spec.Jitter))) * n
	l.rx, l.rxLost = make([]byte, 0, size), make([]bool, 0, size)
	l.tx, l.txLost = make([]byte, 0, isdn.MaxBlock*n), make([]bool, 0, isdn.MaxBlock*n)
	l.SetBER(s.BER)
	return l
}

// skew returns the delay of channel c of n.
func (s Spec) skew(c, n int) time.Duration {
	switch {
	case len(s.Skew) == 1 && n > 1:
		return s.Skew[0] * time.Duration(c) / time.Duration(n-1)
	case c < len(s.Skew):
		return s.Skew[c]
	}
	return 0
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
	case channel < 0 || channel >= len(l.channels):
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
	n := len(l.channels)
	l.rx, l.rxLost = slices.Delete(l.rx, 0, l.handed), slices.Delete(l.rxLost, 0, l.handed)
	l.handed = 0

	var in isdn.Block
	var due int
	if l.err == nil {
		if in, due, l.err = l.inner.Read(); l.err != nil {
			l.tail = l.longestLag()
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
	l.damage(octets, lost, l.received)
	down := l.disconnect(octets, lost, l.received)
	l.received += int64(len(octets) / n)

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
	if !l.info.Receives {
		clear(l.txLost)
		l.damage(l.tx, l.txLost, l.sent)
	}
	l.disconnect(l.tx, l.txLost, l.sent)
	l.sent += int64(len(tx) / len(l.channels))
	return l.inner.Write(l.tx)
}

// Close sends what skew still holds, and closes the line beneath.
func (l *Line) Close() error {
	var err error
	if !l.info.Receives && l.err == nil {
		for l.tail = l.longestLag(); l.tail > 0 && err == nil; {
			var due int
			if _, due, err = l.inner.Read(); err == nil {
				err = l.Write(l.flush(due))
			}
		}
	}
	l.err, l.tail = errors.New("the line is closed"), 0
	return cmp.Or(l.inner.Close(), err)
}

func (l *Line) longestLag() (longest int) {
	for c := range l.channels {
		lag := &l.channels[c].lag
		longest = max(longest, int(lag.skew+lag.slipped))
	}
	return longest
}

// flush returns up to limit idle octet times, with which to push out the tail.
func (l *Line) flush(limit int) []byte {
	count := min(l.tail, limit)
	l.tail -= count
	idle := l.tx[:count*len(l.channels)]
	fillIdle(idle)
	return idle
}

func (l *Line) view(octets []byte, lost []bool, pos int64, c int) view {
	n := len(l.channels)
	c = min(c, len(octets))
	return view{octets[c:], lost[c:], n, pos, pos + int64(len(octets)/n)}
}

// damage applies the faults of the path to a block that starts at pos.
func (l *Line) damage(octets []byte, lost []bool, pos int64) {
	ber := math.Float64frombits(l.wantBER.Load())
	for c := range l.channels {
		ch, v := &l.channels[c], l.view(octets, lost, pos, c)
		if ber != l.ber {
			ch.noise.setRate(ber, pos)
		}
		ch.lag.apply(v)
		ch.noise.apply(v)
		ch.loss.apply(v)
	}
	l.ber = ber
}

// disconnect idles the channels that are down, and returns those that are down
// for the whole block. An edge within a block can only be shown as lost octets.
func (l *Line) disconnect(octets []byte, lost []bool, pos int64) uint32 {
	down := l.down.Load()
	if down == 0 && len(l.spec.Drop) == 0 {
		return 0
	}
	for c := range l.channels {
		v := l.view(octets, lost, pos, c)
		for _, d := range l.spec.Drop {
			from, to := octetTimes(d.At), int64(never)
			if d.For > 0 {
				to = from + octetTimes(d.For)
			}
			switch {
			case d.Channel != 0 && d.Channel != c+1:
			case from <= v.from && v.from < to && v.to <= to:
				down |= 1 << c
			default:
				v.lose(from, to)
			}
		}
		if down>>c&1 != 0 {
			for p := v.from; p < v.to; p++ {
				v.octets[v.index(p)], v.lost[v.index(p)] = isdn.Idle, false
			}
		}
	}
	return down
}
