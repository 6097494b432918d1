package sscs

import (
	"time"

	"github.com/j52/j52/isdn/internal/cps"
)

const (
	// MaxSlots bounds N, the time slots of a circuit mode connection (8.2).
	MaxSlots = 31
	// maxImage is the longest fax image packet (Table M.5).
	maxImage = 36

	octetTime = 125 * time.Microsecond
)

// Multiple returns M, the octet times in a circuit mode packet of n time slots
// (Table J.1): the most that fit in 40 octets and divide the 5 ms frame.
func Multiple(n int) int {
	m := 40 / n
	for 40%m != 0 {
		m--
	}
	return m
}

// A Unit is the content of a type 1 packet.
type Unit struct {
	// Format is nil for circuit mode data and for fax image data.
	Format  *Format
	Payload []byte
	// Sequence counts steps of Interval, modulo Modulus.
	Sequence, Modulus int
	Interval          time.Duration
}

// A User is given what an Entity receives. Slices are valid during the call.
type User interface {
	Unit(Unit)
	Frame([]byte)
	Message(Message)
}

// An Entity is one end of one AAL2 connection. Set its fields before use; the
// user may change Profile (Annex S) and State (8.8) between calls.
type Entity struct {
	// Audio chooses the audio service; otherwise it is the multirate service.
	Audio bool
	// Slots is N. The audio service has one.
	Slots   int
	Profile Profile
	// State says what received type 1 packets hold on the audio service.
	State UserState
	User  User
	// Transmit hands a packet to the common part. It must not keep the payload.
	Transmit func(uui uint8, payload []byte)

	oam
	repeaters         [streams]repeater
	filters           [streams]filter
	pending           []pending
	inFrame, outFrame []byte
	scratch           [cps.MaxPayload]byte
}

// SendData sends a circuit mode packet, or a fax image packet. step counts the
// packets before it (15, M.3).
func (e *Entity) SendData(step int64, payload []byte) {
	e.Transmit(uint8(step%modulus), payload)
}

// SendAudio sends a packet of a profile entry. step counts the numbering
// intervals before it, silent ones included (14.3).
func (e *Entity) SendAudio(step int64, entry *Entry, payload []byte) {
	e.Transmit(entry.First+uint8(step%int64(e.Profile.Modulus())), payload)
}

// Receive takes a packet from the common part, and reports whether it was valid.
func (e *Entity) Receive(now time.Duration, uui uint8, payload []byte) bool {
	if len(payload) == 0 {
		return false
	}
	if uui == uuiOAM {
		return e.receiveOAM(now, payload)
	}
	e.connectionWorks()
	switch {
	case uui < modulus:
		return e.receiveUnit(uui, payload)
	case uui == uuiType3:
		return e.receiveMessage(now, payload)
	case uui == uuiFrameMore || uui == uuiFrameLast:
		return e.receiveFrame(payload, uui == uuiFrameLast)
	}
	return uui == UUIExtension
}

func (e *Entity) receiveUnit(uui uint8, payload []byte) bool {
	u := Unit{Payload: payload, Modulus: modulus}
	switch {
	case !e.Audio || e.State == Circuit:
		m := Multiple(e.Slots)
		if len(payload) != m*e.Slots {
			return false
		}
		u.Interval = time.Duration(m) * octetTime
	case e.State == Fax:
		if len(payload) > maxImage { // the last of a page may be any shorter length
			return false
		}
		u.Interval = slow
	default:
		entry := e.Profile.lookup(uui, len(payload))
		if entry == nil || !entry.Format.valid(payload) {
			return false
		}
		u.Format, u.Interval, u.Modulus = entry.Format, entry.Interval, e.Profile.Modulus()
	}
	u.Sequence = int(uui) % u.Modulus
	e.User.Unit(u)
	return true
}

// Poll runs the timers. Call it every 5 ms.
func (e *Entity) Poll(now time.Duration) {
	for i := range e.repeaters {
		e.repeat(now, &e.repeaters[i])
	}
	e.indicateDue(now)
	e.pollOAM(now)
}
