package sscs

import (
	"time"

	"github.com/j52/j52/isdn/internal/cps"
)

const (
	// pause is the shortest gap in arrivals that may hide a whole cycle of
	// sequence numbers: senders batch up to 5 ms of packets.
	pause = 8 * time.Millisecond
	// longCycle is one that ordinary jitter does not confuse with the next.
	longCycle = 4 * pause
	// settle is how long a doubtful run is held, so that a burst after a stall
	// can show that it was late rather than preceded by a loss.
	settle = 6 * time.Millisecond
	// maxRun bounds the packets held: 64 ms at the highest rate.
	maxRun = 512
	// markLife is how long a sender is trusted to go on marking, and how far a
	// mark may stray from the clock before it is taken for a restart.
	markLife = 2 * time.Second
)

// A Sequencer finds each unit's place in the stream (9.2, 14): its step, the
// count of numbering intervals since the first unit.
//
// The numbers repeat every 16 intervals, which is only 10 ms at 384 kbit/s. The
// missing high bits come from the sender's marks if it makes them, and
// otherwise from the time of arrival, within the limits of Appendix II.
// All units must have the same Interval and Modulus. The zero value needs Place.
type Sequencer struct {
	// Place is given each unit, which is valid during the call.
	Place func(now time.Duration, step int64, u Unit)

	started bool
	next    int64         // the step after the highest placed
	phase   int64         // step + phase is the sequence number
	transit time.Duration // the least of arrival - step * interval
	last    time.Duration // the latest arrival

	run []held // consecutive units whose place is not yet settled

	marked    bool
	markedAt  time.Duration
	markShift int64 // step + markShift is the sender's count
	cursor    int64 // the step expected next, going by the latest mark
	limit     int64 // the step of the next mark
}

type held struct {
	Unit
	at     time.Duration
	octets [cps.MaxPayload]byte
}

func mod(a, m int64) int64 { return (a%m + m) % m }

// signedMod returns the number nearest to zero that equals a modulo m.
func signedMod(a, m int64) int64 { return mod(a+m/2, m) - m/2 }

// Mark says that the sender's next unit has this count of intervals before it,
// modulo wrap. The count's low bits are the unit's sequence number. Another mark
// will come after span units. It returns the next unit's step.
func (s *Sequencer) Mark(now, interval time.Duration, count, wrap, span int64) int64 {
	s.commit(now)
	if !s.started {
		s.started, s.transit = true, now
	}
	byClock := int64((now - s.transit) / interval)
	off := signedMod(count-s.markShift-byClock, wrap)
	if !s.marked || (time.Duration(off)*interval).Abs() > markLife {
		off = max(s.next-byClock, 0)
		if !s.marked && s.next > 0 && now-s.last < pause { // the first marks were lost
			off = s.next + mod(count-s.phase-s.next, modulus) - byClock
		}
		s.markShift = count - byClock - off
		s.phase = s.markShift
	}
	s.marked, s.markedAt, s.last, s.cursor = true, now, now, byClock+off
	s.limit = s.cursor + span
	return s.cursor
}

// Add takes a unit that has just arrived.
func (s *Sequencer) Add(now time.Duration, u Unit) {
	m := int64(u.Modulus)
	cycle := time.Duration(m) * u.Interval
	paused := now-s.last >= max(pause, cycle*3/4)
	if !s.started {
		s.started, s.transit, s.phase, paused = true, now, int64(u.Sequence), false
	}
	if s.marked && now-s.markedAt < markLife {
		step := s.cursor + signedMod(int64(u.Sequence)-s.phase-s.cursor, m)
		// Where the unit's own mark was lost, a gap is better than a guess.
		if !paused && (step < s.limit || cycle > longCycle) {
			s.cursor = max(s.cursor, step+1)
			s.place(now, now, step, u)
		}
		return
	}
	if n := len(s.run); n > 0 && (paused || n == maxRun || u.Sequence != (s.run[n-1].Sequence+1)%u.Modulus) {
		s.commit(now)
	}
	if len(s.run) == 0 && !paused && mod(s.next+s.phase, m) == int64(u.Sequence) {
		s.place(now, now, s.next, u)
		return
	}
	h := held{Unit: u, at: now}
	copy(h.octets[:], u.Payload)
	s.run, s.last = append(s.run, h), now
	if len(s.run) == 1 && !paused && cycle > longCycle {
		s.commit(now) // in no doubt
	}
}

// Poll places the units that have been held long enough.
func (s *Sequencer) Poll(now time.Duration) {
	if len(s.run) > 0 && now-s.run[0].at >= settle {
		s.commit(now)
	}
}

// locate returns the step of the run's first unit. Packets are often late and
// seldom early, so it chooses the last that is under a quarter of a cycle early.
func (s *Sequencer) locate() int64 {
	first := &s.run[0]
	m := int64(first.Modulus)
	start := first.at
	for i := range s.run {
		start = min(start, s.run[i].at-time.Duration(i)*first.Interval)
	}
	limit := int64((start-s.transit)/first.Interval) + m/4
	return limit - mod(limit+s.phase-int64(first.Sequence), m)
}

func (s *Sequencer) commit(now time.Duration) {
	if len(s.run) == 0 {
		return
	}
	step := s.locate()
	for i := range s.run {
		h := &s.run[i]
		h.Payload = h.octets[:len(h.Payload)]
		s.place(now, h.at, step+int64(i), h.Unit)
	}
	s.run = s.run[:0]
}

func (s *Sequencer) place(now, arrived time.Duration, step int64, u Unit) {
	if step >= s.next {
		// The least transit may creep up by 1 part in 1024, for the clocks' drift.
		creep := time.Duration(step+1-s.next) * u.Interval >> 10
		s.transit = min(s.transit+creep, arrived-time.Duration(step)*u.Interval)
		s.next = step + 1
	}
	s.last = max(s.last, arrived)
	s.Place(now, step, u)
}
