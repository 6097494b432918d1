// Package netem makes a good network bad in repeatable ways: it loses, delays and
// queues datagrams as a mobile link does. A Model is one direction of one path,
// with no clock of its own. A Network runs the models of several paths in time.
package netem

import (
	"cmp"
	"math/rand/v2"
	"time"
)

const (
	// Headers is the octets of IPv4 and UDP that each datagram adds on the wire.
	Headers = 28
	// DefaultQueue stands for a Faults.Queue of zero.
	DefaultQueue = 2 * time.Second
)

// Faults describe one direction of one path. The zero value is a perfect path.
type Faults struct {
	// Loss is the share of datagrams that are lost at random.
	Loss float64
	// Delay holds back every datagram. Jitter adds up to that much more, evenly
	// spread, and so reorders them.
	Delay, Jitter time.Duration
	// Outages lose all that is sent, for OutageShare of the time. Their lengths,
	// of mean Outage, and the times between them are exponential.
	Outage      time.Duration
	OutageShare float64
	// Rate, unless zero, is the capacity in bit/s, with Headers counted. It holds
	// during RateDuring, or always if that is zero.
	Rate       int
	RateDuring Window
	// Trace, if set, is a recorded capacity. It is replayed from TraceFrom.
	Trace     *Trace
	TraceFrom time.Duration
	// Queue is the longest wait for Rate or Trace. What would wait longer is lost.
	Queue time.Duration
	// Cut loses all that is sent during it.
	Cut Window
}

// A Window is the time from From until just before Until. The zero value is empty.
type Window struct{ From, Until time.Duration }

// Forever is the Until of a Window that does not end.
const Forever = time.Duration(1<<63 - 1)

func (w Window) holds(t time.Duration) bool { return w.From <= t && t < w.Until }

// A Model decides the fate of each datagram in one direction of one path.
type Model struct {
	faults Faults
	dice   *rand.Rand

	// Outages have their own dice, so that the traffic cannot move them.
	outageDice *rand.Rand
	outage     Window // the present one, or the next

	busyUntil time.Duration // when Rate will have sent all that it has taken
	replay    replay
}

// NewModel returns a model at time zero. Models of one seed have their outages
// at the same times, whatever they carry.
func NewModel(f Faults, seed uint64) *Model { return newModel(f, seed, 0, Out) }

// newModel gives each path its own outages, which its two directions share.
func newModel(f Faults, seed uint64, path int, d Direction) *Model {
	f.Queue = cmp.Or(f.Queue, DefaultQueue)
	f.RateDuring = cmp.Or(f.RateDuring, Window{Until: Forever})
	streams := uint64(path) << 8
	return &Model{
		faults:     f,
		dice:       rand.New(rand.NewPCG(seed, streams+1+uint64(d))),
		outageDice: rand.New(rand.NewPCG(seed, streams)),
		replay:     replay{trace: f.Trace, slot: -1},
	}
}

// Pass takes a datagram that is sent at now, which must never go back, and
// returns how long it takes to arrive.
func (m *Model) Pass(now time.Duration, payloadOctets int) (delay time.Duration, lost bool) {
	f := &m.faults
	if f.Cut.holds(now) || m.inOutage(now) {
		return 0, true
	}
	octets := payloadOctets + Headers
	delay, lost = m.limit(now, octets)
	if lost {
		return 0, true
	}
	if f.Trace != nil {
		wait, sent := m.replay.send(f.TraceFrom+now+delay, octets, f.Queue-delay)
		if !sent {
			return 0, true
		}
		delay += wait
	}
	if f.Loss > 0 && m.dice.Float64() < f.Loss {
		return 0, true
	}
	if f.Jitter > 0 {
		delay += time.Duration(m.dice.Int64N(int64(f.Jitter)))
	}
	return delay + f.Delay, false
}

func (m *Model) inOutage(now time.Duration) bool {
	share, mean := m.faults.OutageShare, float64(m.faults.Outage)
	if share <= 0 || mean <= 0 {
		return false
	}
	if share >= 1 {
		return true
	}
	// A draw is kept within a year, so that a tiny share cannot overflow.
	draw := func(mean float64) time.Duration {
		const year = float64(365 * 24 * time.Hour)
		return 1 + time.Duration(min(m.outageDice.ExpFloat64()*mean, year))
	}
	for m.outage.Until <= now {
		m.outage.From = m.outage.Until + draw(mean*(1-share)/share)
		m.outage.Until = m.outage.From + draw(mean)
	}
	return m.outage.holds(now)
}

// limit queues a datagram for Rate. What still waits when the limit ends leaves at once.
func (m *Model) limit(now time.Duration, octets int) (wait time.Duration, lost bool) {
	f := &m.faults
	if f.Rate <= 0 || !f.RateDuring.holds(now) {
		return 0, false
	}
	start := max(now, m.busyUntil)
	if start-now > f.Queue {
		return 0, true
	}
	m.busyUntil = start + time.Duration(octets)*8*time.Second/time.Duration(f.Rate)
	return min(m.busyUntil, f.RateDuring.Until) - now, false
}
