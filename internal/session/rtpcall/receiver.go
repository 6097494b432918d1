package rtpcall

import (
	"encoding/binary"
	"strings"
	"time"

	"github.com/pion/rtp"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/network/media"
	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/internal/network/rtpflow"
)

const (
	// A sequence number beyond these from the highest is another stream's (RFC 3550 A.1).
	maxDropout, maxMisorder = 3000, 100
	// maxWaiting bounds the packets kept of a stream that may be about to take over.
	maxWaiting = 16
	// A timestamp has jumped if it is further than this both from where its sequence
	// number puts it, and from where its arrival does.
	jumpLimit = 200 * time.Millisecond
	// After lateLimit of nothing but packets whose turn has passed, the far end's clock
	// is taken to have stopped for a while. Where it may be only jitter that the buffer
	// is not allowed to cover, that takes jitterLimit.
	lateLimit, jitterLimit = 60 * time.Millisecond, 500 * time.Millisecond
	// brokenMemory is how long a stream counts as broken after its last gap.
	brokenMemory = 30 * time.Second
)

// A note is what is known of a packet in the queue.
type note struct {
	// payload is zero for a packet with no audio.
	payload payload
	// place is on the far end's clock. With length, it describes what has not been played.
	place, length time.Duration
	arrived       time.Duration
	// used counts the octets of MPEG frames that have been played.
	used int
	// noise marks comfort noise.
	noise bool
}

// A mark ties the newest audio's timestamp to its place.
type mark struct {
	number          int64
	ssrc, timestamp uint32
	clock           int
	// The place is ticks after origin.
	origin          time.Duration
	ticks           int64
	length, arrived time.Duration
}

func (m *mark) placeOf(timestamp uint32) time.Duration {
	return m.origin + lasts(m.ticks+int64(int32(timestamp-m.timestamp)), m.clock)
}

type waitingPacket struct {
	at     time.Duration
	octets []byte
}

// A receiver follows one stream at a time, and gives each of its packets a number
// and a place, which run on across any change of stream or clock.
type receiver struct {
	queue rtpflow.Queue[note]
	clock *playout.Clock

	types [payloadTypes]payload
	// noises marks the types of comfort noise, and known all that may be expected.
	noises, known [payloadTypes]bool
	// originals gives each type of retransmission the type that it repairs, plus one.
	originals [payloadTypes]uint8
	// resends says that the far end will send the newest audio's type again if asked.
	resends bool
	// stranger is the latest unknown payload type since the last audio, or -1.
	stranger int

	packet rtp.Packet
	in     rtpflow.Reception
	// shift turns an extended sequence number into a number in the queue.
	shift int64
	// newest is valid once begun. Packets before since belong to an earlier timeline.
	newest mark
	begun  bool
	since  int64
	// heard is when the stream last sent anything.
	heard time.Duration
	// waiting[:waiters] are of the stream with this identity.
	waiting     [maxWaiting]waitingPacket
	waiters     int
	waitingSSRC uint32
	waitingLast uint16

	// played is the place up to which the Sink has had frames.
	played time.Duration
	// late says that nothing has come in time from lateSince on.
	late      bool
	lateSince time.Duration
	// brokenUntil is the time up to which gaps are expected.
	brokenUntil time.Duration

	packets, recovered, overruns uint64
}

func newReceiver(least, most time.Duration) *receiver {
	r := &receiver{clock: playout.NewClock(least, most), stranger: -1}
	for t := range statics {
		r.accept([]media.Format{{PayloadType: t}})
	}
	r.noises[comfortNoise], r.known[comfortNoise] = true, true
	return r
}

// accept adds formats. Earlier ones stay, since their packets may be on the way.
func (r *receiver) accept(formats []media.Format) {
	for _, f := range formats {
		t := f.PayloadType % payloadTypes
		p, ok := payloadOf(f)
		if !ok {
			p = payload{}
		}
		r.types[t], r.originals[t], r.noises[t] = p, 0, t == comfortNoise || strings.EqualFold(f.Name, "CN")
		r.known[t] = ok || r.noises[t]
		for resend, original := range r.originals {
			if original == t+1 {
				r.originals[resend] = 0
			}
		}
		if f.Resend != 0 {
			r.originals[f.Resend%payloadTypes] = t + 1
		}
	}
}

// take takes a datagram that arrived at a time.
func (r *receiver) take(at time.Duration, datagram []byte) {
	p := &r.packet
	if p.Unmarshal(datagram) != nil || p.Version != 2 {
		return
	}
	if original := r.originals[p.PayloadType]; original != 0 {
		r.takeRepair(at, original-1)
		return
	}
	if !r.known[p.PayloadType] {
		r.stranger = int(p.PayloadType)
	}
	step := int16(p.SequenceNumber - uint16(r.in.Highest))
	switch audio := r.types[p.PayloadType] != (payload{}); {
	case r.in.Received > 0 && p.SSRC == r.in.SSRC && step < maxDropout && step > -maxMisorder:
		r.waiters = 0
		r.follow(at)
	case !audio:
	case r.in.Received == 0:
		// The stream's first packets may come in any order.
		r.adopt(p.SequenceNumber, maxWaiting)
		r.follow(at)
	default:
		r.consider(at, datagram)
	}
}

// consider keeps a packet of another stream, which takes over once the one in use
// has stopped. Two are never mixed.
func (r *receiver) consider(at time.Duration, datagram []byte) {
	p := &r.packet
	if p.SSRC != r.waitingSSRC || p.SequenceNumber-r.waitingLast > maxMisorder {
		r.waiters = 0
	}
	w := &r.waiting[r.waiters]
	w.at, w.octets = at, append(w.octets[:0], datagram...)
	r.waitingSSRC, r.waitingLast = p.SSRC, p.SequenceNumber
	r.waiters++
	stopped := at-r.heard > r.newest.length*3/2+usualTime
	if r.waiters < 2 || !stopped {
		r.waiters %= maxWaiting
		return
	}
	for i, w := range r.waiting[:r.waiters] {
		if p.Unmarshal(w.octets) != nil {
			continue
		}
		if i == 0 {
			r.adopt(p.SequenceNumber, 0)
		}
		r.follow(w.at)
	}
	r.waiters = 0
}

// adopt starts to follow the stream of the packet in hand, with room for some earlier ones.
func (r *receiver) adopt(first uint16, room int64) {
	r.in = rtpflow.Reception{SSRC: r.packet.SSRC, First: int64(first), Highest: int64(first)}
	r.shift = r.queue.End() + room - int64(first)
}

func (r *receiver) extend(sequence uint16) int64 {
	return r.in.Highest + int64(int16(sequence-uint16(r.in.Highest)))
}

// follow takes the packet in hand, which is of the stream in use.
func (r *receiver) follow(at time.Duration) {
	p := &r.packet
	sequence := r.extend(p.SequenceNumber)
	number := sequence + r.shift
	if r.queue.Get(number) != nil {
		return
	}
	r.in.Highest, r.heard = max(r.in.Highest, sequence), at
	r.in.Received++
	r.packets++
	n := note{payload: r.types[p.PayloadType], arrived: at, noise: r.noises[p.PayloadType]}
	if n.payload != (payload{}) {
		n.length = n.payload.length(p.Payload)
	}
	switch {
	case n.length == 0:
	case !r.begun || number > r.newest.number:
		n.place = r.advance(number, n)
		r.clock.Observe(at, n.place)
		r.stranger, r.resends = -1, r.hasRepairs(p.PayloadType)
	case number < r.since || n.payload.clock != r.newest.clock:
		n = note{}
	default:
		n.place = r.newest.placeOf(p.Timestamp)
		if r.plausible(n.place) {
			r.clock.Observe(at, n.place)
		} else {
			n = note{}
		}
	}
	r.put(number, p.Payload, n)
}

func (r *receiver) hasRepairs(t uint8) bool {
	for _, original := range r.originals {
		if original == t+1 {
			return true
		}
	}
	return false
}

// plausible reports whether a packet before the newest could have a place.
func (r *receiver) plausible(place time.Duration) bool {
	behind := r.newest.placeOf(r.newest.timestamp) - place
	return behind >= 0 && behind <= playout.MaxDepth
}

func (r *receiver) put(number int64, octets []byte, n note) bool {
	kept, overran := r.queue.Put(number, octets, n)
	if overran {
		r.overruns++
	}
	return kept
}

// advance returns the place of the packet in hand, which is the newest audio.
func (r *receiver) advance(number int64, n note) time.Duration {
	m, timestamp := &r.newest, r.packet.Timestamp
	place, anew := time.Duration(0), true
	if r.begun {
		place, anew = r.locate(number, n)
	}
	if anew {
		m.origin, m.ticks = place, 0
		if r.begun {
			r.since = number
		}
	} else {
		m.ticks += int64(int32(timestamp - m.timestamp))
	}
	m.number, m.timestamp, m.clock, m.length, m.arrived = number, timestamp, n.payload.clock, n.length, n.arrived
	m.ssrc, r.begun = r.in.SSRC, true
	return place
}

// locate also says whether the timestamps have started anew.
func (r *receiver) locate(number int64, n note) (place time.Duration, anew bool) {
	m := &r.newest
	last := m.placeOf(m.timestamp)
	byNumber, byArrival := last+time.Duration(number-m.number)*m.length, last+n.arrived-m.arrived
	if byNumber > byArrival+m.length+playout.DefaultPatience {
		// There has been no time to send so many, so they were not lost.
		byNumber = last + m.length
	}
	if m.ssrc == r.in.SSRC && m.clock == n.payload.clock {
		place = m.placeOf(r.packet.Timestamp)
		// Packets with no audio, and fragments, take numbers but no time.
		follows := place >= last && place < byNumber+jumpLimit || place > last && (place-byArrival).Abs() < jumpLimit
		if follows && !r.stuck(place, n) {
			return place, false
		}
	}
	place = r.clock.Place(n.arrived)
	if place < byNumber+jumpLimit && r.played <= byNumber {
		return byNumber, true
	}
	return max(place, last+m.length, r.played), true
}

// stuck reports whether the stream has fallen behind its turns for good.
func (r *receiver) stuck(place time.Duration, n note) bool {
	if place+n.length/2 > r.played {
		r.late = false
		return false
	}
	if !r.late {
		r.late, r.lateSince = true, n.arrived
	}
	limit := lateLimit
	switch behind := r.played - place; {
	case behind < jumpLimit && r.clock.Stats().Depth+behind > r.clock.Max():
		limit = jitterLimit
	case r.packet.Marker && n.payload.format.Kind != coding.MPEG: // some mark every MPEG packet
		limit = 0
	}
	if n.arrived-r.lateSince < limit {
		return false
	}
	r.late = false
	return true
}

// takeRepair takes the packet in hand, which is a retransmission (RFC 4588 4).
func (r *receiver) takeRepair(at time.Duration, original uint8) {
	p := &r.packet
	n := note{payload: r.types[original], arrived: at}
	if len(p.Payload) < 2 || n.payload == (payload{}) || n.payload.clock != r.newest.clock {
		return
	}
	number, octets := r.extend(binary.BigEndian.Uint16(p.Payload))+r.shift, p.Payload[2:]
	n.place, n.length = r.newest.placeOf(p.Timestamp), n.payload.length(octets)
	if number >= r.since && number < r.queue.End() && r.plausible(n.place) && r.put(number, octets, n) {
		r.recovered++
	}
}
