// Package rtpflow holds the stages of an RTP stream that know no payload: putting
// packets in order, reports (RFC 3550), and asking for and making retransmissions
// (RFC 4585 and 4588).
//
// It does no I/O, takes no lock and reads no clock. Every now is the time since an
// origin of the user's choosing.
package rtpflow

import "time"

const (
	// Span bounds the sequence numbers in a Queue: over 10 s of 1 ms packets.
	Span = 1 << 14
	// maxOctets bounds the memory of its payloads.
	maxOctets = 16 << 20
	// leastRoom spares a payload's memory from growing with each longer one.
	leastRoom = 1500
	// maxAsks bounds the requests for one packet, and askSpan how far back they go.
	maxAsks = 3
	askSpan = 256
)

// A Held packet waits in a Queue, with its user's Note.
type Held[T any] struct {
	Number  int64
	Payload []byte
	Note    T
}

// An ask is what has been done about a missing packet.
type ask struct {
	number int64
	last   time.Duration
	count  int
}

// A Queue puts packets in order. Their numbers start from 0, and do not wrap.
type Queue[T any] struct {
	ring  [Span]*Held[T]
	asks  [askSpan]ask
	spare []*Held[T]
	// next is the first number still wanted, and end is just past the highest put.
	next, end int64
	octets    int
}

// End returns the number just past the highest that has been put.
func (q *Queue[T]) End() int64 { return q.end }

// Next returns the first number that is still wanted.
func (q *Queue[T]) Next() int64 { return q.next }

// Get returns a packet, or nil if it is not held.
func (q *Queue[T]) Get(number int64) *Held[T] {
	if number < q.next || number >= q.end {
		return nil
	}
	return q.ring[number%Span]
}

// Put keeps a copy of a packet, unless it is a duplicate or no longer wanted.
// If the Queue is full its oldest packets go, and overran says so.
func (q *Queue[T]) Put(number int64, payload []byte, note T) (kept, overran bool) {
	if number < q.next || q.Get(number) != nil {
		return false, false
	}
	for q.next < number && (number-q.next >= Span || q.octets > maxOctets) {
		q.Drop(q.next)
		overran = true
	}
	var h *Held[T]
	if last := len(q.spare) - 1; last >= 0 {
		h, q.spare = q.spare[last], q.spare[:last]
	} else {
		h = &Held[T]{Payload: make([]byte, 0, leastRoom)}
	}
	h.Number, h.Payload, h.Note = number, append(h.Payload[:0], payload...), note
	q.ring[number%Span], q.end = h, max(q.end, number+1)
	q.octets += len(payload)
	return true, overran
}

// First returns the lowest packet that is held, or nil.
func (q *Queue[T]) First() *Held[T] {
	for n := q.next; n < q.end; n++ {
		if h := q.ring[n%Span]; h != nil {
			return h
		}
	}
	return nil
}

// Drop gives up all packets up to and including a number, and returns how many
// of them never came.
func (q *Queue[T]) Drop(number int64) (missing int) {
	for ; q.next <= number; q.next++ {
		h := q.Get(q.next)
		if h == nil {
			missing++
			continue
		}
		q.ring[q.next%Span] = nil
		q.octets -= len(h.Payload)
		if cap(h.Payload) <= 2*leastRoom {
			q.spare = append(q.spare, h)
		}
	}
	q.end = max(q.end, q.next)
	return missing
}

// Ask appends the missing numbers that it is time to ask for, given the time
// between requests for one packet.
func (q *Queue[T]) Ask(numbers []int64, now, between time.Duration) []int64 {
	for n := max(q.next, q.end-askSpan); n < q.end; n++ {
		if q.ring[n%Span] != nil {
			continue
		}
		a := &q.asks[n%askSpan]
		if a.number != n {
			*a = ask{number: n}
		}
		if a.count == 0 || a.count < maxAsks && now-a.last >= between {
			a.last = now
			a.count++
			numbers = append(numbers, n)
		}
	}
	return numbers
}
