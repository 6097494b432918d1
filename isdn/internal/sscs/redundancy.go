package sscs

import "time"

// The common facilities of clause 11: time stamps and triple redundancy.

const (
	stampMask = 1<<14 - 1
	single    = 3 // the redundancy field of a packet that has no copies

	// related is the gap within which two events keep the sender's spacing
	// (11.1), and a copy of an earlier event is taken for a straggler.
	related = time.Second
	// maxHold bounds the wait that keeping the spacing may add.
	maxHold = 200 * time.Millisecond
	// toneLimit ends a tone that is no longer refreshed (K.4).
	toneLimit = 2 * time.Second
	// maxPending bounds the messages that wait for their time; the oldest is
	// indicated early to make room.
	maxPending = 16
)

// repeater sends one stream's latest message.
type repeater struct {
	active     bool
	message    Message
	stamp      uint16
	redundancy uint8
	due        time.Duration
}

// Send starts a message on its way: its first copy now, the others and any
// refreshes from Poll. It cuts short the stream's previous message (K.3, L.3,
// R.4, S.3). It reports false, sending nothing, for an invalid message or on
// the multirate service, which has none (Table 8-1).
func (e *Entity) Send(now time.Duration, m Message) bool {
	if !e.Audio || !m.valid() {
		return false
	}
	r := &e.repeaters[m.rules().stream]
	*r = repeater{active: true, message: m, stamp: stampAt(now), due: now}
	if m.once() {
		r.redundancy = single
	}
	e.repeat(now, r)
	return true
}

func stampAt(now time.Duration) uint16 { return uint16(now.Milliseconds() & stampMask) }

func (e *Entity) repeat(now time.Duration, r *repeater) {
	// A Poll that is a little early must not put the copy off to the next one.
	if !r.active || r.due-now >= time.Millisecond {
		return
	}
	rules := r.message.rules()
	if r.redundancy == single {
		r.stamp = stampAt(now)
	}
	p := append(e.scratch[:0], r.redundancy<<6|byte(r.stamp>>8), byte(r.stamp))
	for i := range len(rules.used) {
		p = append(p, r.message.Info[i]&rules.used[i])
	}
	e.Transmit(uuiType3, seal(p, r.message.Type))
	wait := rules.repeat
	r.redundancy = min(r.redundancy+1, single)
	if r.redundancy == single {
		wait = r.message.refresh()
	}
	r.active, r.due = wait > 0, now+wait
}

// filter remembers one stream's latest received event.
type filter struct {
	seen    bool
	message Message
	stamp   uint16
	// The times of its first packet, its latest packet and its indication.
	arrived, refreshed, played time.Duration
}

type pending struct {
	message Message
	due     time.Duration
}

// receiveMessage takes a packet of UUI 24.
func (e *Entity) receiveMessage(now time.Duration, p []byte) bool {
	content, t, ok := unseal(p)
	used := rulesOf[t].used
	if !ok || !e.Audio || len(content) != 2+len(used) {
		return false
	}
	m := Message{Type: t}
	for i := range len(used) {
		m.Info[i] = content[2+i] & used[i]
	}
	redundancy, stamp := content[0]>>6, (uint16(content[0])<<8|uint16(content[1]))&stampMask
	if !m.valid() || t == TypeT30Data && m.once() != (redundancy == single) || t == TypeState && redundancy == single {
		return false
	}

	rules := m.rules()
	f := &e.filters[rules.stream]
	since := time.Duration(int16((stamp-f.stamp)<<2)>>2) * time.Millisecond
	recent := f.seen && now-f.arrived < related
	switch {
	case recent && since < 0 && since > -related:
		return true // overtaken by a later event
	case f.seen && m == f.message && (redundancy == single || recent && since == 0):
		f.refreshed = now // a copy, or a refresh of what is already known
		return true
	}
	due := now
	if rules.timed {
		if redundancy != single {
			due += time.Duration(2-redundancy) * rules.repeat // when the last copy would come (K.4, L.4)
		}
		if recent && since >= 0 && since < related {
			due = min(max(f.played+since, now), now+maxHold)
		}
		due = max(due, f.played)
	}
	*f = filter{seen: true, message: m, stamp: stamp, arrived: now, refreshed: now, played: due}
	if len(e.pending) == maxPending {
		e.indicate(0)
	}
	e.pending = append(e.pending, pending{m, due})
	e.indicateDue(now)
	return true
}

func (e *Entity) indicate(i int) {
	m := e.pending[i].message
	e.pending = append(e.pending[:i], e.pending[i+1:]...)
	e.User.Message(m)
}

func (e *Entity) indicateDue(now time.Duration) {
	for i := 0; i < len(e.pending); {
		if e.pending[i].due <= now {
			e.indicate(i)
		} else {
			i++
		}
	}
	if f := &e.filters[digitStream]; f.message.isTone() && now-f.refreshed >= toneLimit {
		f.message.Info[1] |= noTone
		e.User.Message(f.message)
	}
}
