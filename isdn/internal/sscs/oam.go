package sscs

import "time"

// An Alarm is one of the four indications of Table N.1.
type Alarm uint8

// The alarms.
const (
	// ExternalAIS says that the signal which feeds the sender has failed.
	ExternalAIS Alarm = iota
	// ExternalRAI says that the equipment beyond the sender gets no signal.
	ExternalRAI
	// ConnectionAIS comes from a switch that has lost the connection upstream.
	ConnectionAIS
	// ConnectionRDI says that the sender is not receiving the connection.
	ConnectionRDI
	alarms
)

// The OAM type and function type of each packet (Table N.2).
var alarmCodes = [alarms]byte{0b1100_0000, 0b1100_0001, 0b0001_0000, 0b0001_0001}

const (
	loopbackCode = 0b0001_1000
	// outbound is the loopback indication of a packet not yet turned round. N.2.2
	// makes it 1 and N.3.2 makes it 0. We follow N.2.2, which defines the field.
	outbound = 0x80

	// alarmRepeat leaves room for a late Poll within N.3.1's one second.
	alarmRepeat = 900 * time.Millisecond
	alarmLife   = 3500 * time.Millisecond // N.3.1
	// LoopbackLimit is the wait for a loopback packet to return, and the least
	// time between two (N.3.2).
	LoopbackLimit = 5 * time.Second
)

// A Loop is the state of the latest loopback test.
type Loop uint8

// The states of a loopback test.
const (
	LoopNone Loop = iota
	LoopWaiting
	LoopReturned
	LoopFailed
)

type oam struct {
	raised  [alarms]bool // by the user
	sendAt  [alarms]time.Duration
	expires [alarms]time.Duration // of those received

	loop      Loop
	loopSent  time.Duration
	roundTrip time.Duration
}

// SetAlarm starts or stops sending an alarm, from the next Poll. ConnectionRDI
// is also sent, unasked, for as long as ConnectionAIS is received.
func (e *Entity) SetAlarm(a Alarm, on bool) { e.raised[a] = on }

// SendAlarm sends one packet of an alarm now.
func (e *Entity) SendAlarm(a Alarm) { e.sendOAM(alarmCodes[a]) }

// Alarm says whether the far end's alarm stands.
func (e *Entity) Alarm(now time.Duration, a Alarm) bool { return now < e.expires[a] }

// Loopback sends a loopback packet, unless one went within LoopbackLimit.
func (e *Entity) Loopback(now time.Duration) bool {
	if e.loop != LoopNone && now-e.loopSent < LoopbackLimit {
		return false
	}
	e.loop, e.loopSent = LoopWaiting, now
	e.sendOAM(loopbackCode, outbound)
	return true
}

// Loop returns the state of the latest test and, if it returned, how long it took.
func (e *Entity) Loop() (Loop, time.Duration) { return e.loop, e.roundTrip }

func (e *Entity) sendOAM(content ...byte) {
	e.Transmit(uuiOAM, seal(append(e.scratch[:0], content...), typeOAM))
}

func (e *Entity) pollOAM(now time.Duration) {
	for a := range alarms {
		switch on := e.raised[a] || a == ConnectionRDI && e.Alarm(now, ConnectionAIS); {
		case !on:
			e.sendAt[a] = 0
		case now >= e.sendAt[a]:
			e.sendAt[a] = now + alarmRepeat
			e.SendAlarm(a)
		}
	}
	if e.loop == LoopWaiting && now-e.loopSent >= LoopbackLimit {
		e.loop = LoopFailed
	}
}

// receiveOAM takes a packet of UUI 31. Octets beyond those in the figures are
// ignored, since N.2 foresees longer packets.
func (e *Entity) receiveOAM(now time.Duration, p []byte) bool {
	content, t, ok := unseal(p)
	if !ok || t != typeOAM {
		return false
	}
	if content[0] != alarmCodes[ConnectionRDI] {
		e.connectionWorks()
	}
	for a, code := range alarmCodes {
		if content[0] == code {
			e.expires[a] = now + alarmLife
			return true
		}
	}
	switch {
	case content[0] != loopbackCode || len(content) < 2:
		return false
	case content[1]&outbound != 0:
		e.sendOAM(loopbackCode, 0)
	case e.loop == LoopWaiting && now-e.loopSent < LoopbackLimit:
		e.loop, e.roundTrip = LoopReturned, now-e.loopSent
	}
	return true
}

// connectionWorks ends ConnectionAIS on any other packet (N.3.1). The clause can
// be read to end ConnectionRDI too, but that tells of the other direction and
// comes among the far end's data, so it would never stand.
func (e *Entity) connectionWorks() { e.expires[ConnectionAIS] = 0 }
