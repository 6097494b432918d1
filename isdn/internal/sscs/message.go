package sscs

import (
	"fmt"
	"strings"
	"time"
)

// A MessageType is a code of Table 10-1.
type MessageType uint8

// The message types.
const (
	typeOAM         MessageType = 0b000000
	TypeState       MessageType = 0b000001
	TypeDigit       MessageType = 0b000010
	TypeCAS         MessageType = 0b000011
	TypeRate        MessageType = 0b000100
	TypeChange      MessageType = 0b000101
	TypeT30Preamble MessageType = 0b100000
	TypeEPT         MessageType = 0b100001
	TypeTraining    MessageType = 0b100010
	TypeFaxIdle     MessageType = 0b100011
	TypeT30Data     MessageType = 0b100100
)

// A Message is a type 3 packet that uses the common facilities of clause 11,
// less its redundancy and time stamp.
type Message struct {
	Type MessageType
	// Info starts at octet 3 of the packet's figure. For TypeCAS it opens with
	// the ABCD bits, for TypeRate with a profile entry's index, and for
	// TypeChange with the correlation identifier.
	Info [4]byte
}

// A stream is a run of messages in which each supersedes the one before.
type stream uint8

const (
	digitStream stream = iota
	casStream
	faxStream
	requestStream
	responseStream
	rateStream
	changeStream
	streams
)

// rules is what an annex lays down for one message type.
type rules struct {
	stream stream
	used   string        // for each octet of Info, the bits that are not reserved
	repeat time.Duration // between the three copies
	timed  bool          // indicated with the sender's spacing (11.1), not at once
}

const (
	quick = 5 * time.Millisecond
	slow  = 20 * time.Millisecond
)

var rulesOf = map[MessageType]rules{
	TypeDigit:       {digitStream, "\x1F\xFF", quick, true},
	TypeCAS:         {casStream, "\x0F", quick, true},
	TypeT30Preamble: {faxStream, "", slow, true},
	TypeEPT:         {faxStream, "\x0F", slow, true},
	TypeTraining:    {faxStream, "\xFF", slow, true},
	TypeFaxIdle:     {faxStream, "", slow, true},
	TypeT30Data:     {faxStream, "\xFF\xFF\xFF\xFF", slow, true},
	TypeState:       {requestStream, "\xFC\x07", slow, false},
	TypeRate:        {rateStream, "\xFF", quick, false},
	TypeChange:      {changeStream, "\xFF", quick, false},
}

func (m Message) rules() rules {
	r := rulesOf[m.Type]
	if m.Type == TypeState && m.StateControl().Response {
		r.stream = responseStream
	}
	return r
}

// refresh is the time after which the message is sent again singly, or zero.
func (m Message) refresh() time.Duration {
	switch {
	case m.Type == TypeCAS:
		return 5 * time.Second // L.3
	case m.isTone():
		return 500 * time.Millisecond // K.3
	}
	return 0
}

// once says that the message is never sent in three copies (Table M.4).
func (m Message) once() bool { return m.Type == TypeT30Data && m.Info[0]&0x80 == 0 }

// valid says that the type is known and that no field has a reserved value.
func (m Message) valid() bool {
	a := m.Info[0]
	switch m.Type {
	case TypeDigit:
		kind, code := int(m.Info[1]>>5), int(m.Info[1]&31)
		return kind < len(digitNames) && (code == noTone || code < len(digitNames[kind]) && digitNames[kind][code] != "")
	case TypeState:
		return m.StateControl().State <= Fax
	case TypeEPT:
		return a <= 1
	case TypeTraining:
		return int(a>>4) < len(modulations) && a&15 <= 6
	}
	_, known := rulesOf[m.Type]
	return known
}

// noTone is the digit code that ends a tone.
const noTone = 31

var (
	digitKinds = [...]string{"DTMF", "MF-R1", "MF-R2 forward", "MF-R2 backward"} // Table K.1
	digitNames = [...][]string{                                                  // Tables K.2 to K.4
		strings.Split(DTMFKeys, ""),
		strings.Split("0,1,2,3,4,5,6,7,8,9,KP,ST,700+1700 Hz,900+1700 Hz,1300+1700 Hz", ","),
		r2Names, r2Names,
	}
	r2Names     = strings.Split(",1,2,3,4,5,6,7,8,9,10,11,12,13,14,15", ",")
	modulations = [...]string{"V.27 ter", "V.29", "V.17 long", "V.17 short", "V.33"} // Table M.2
)

// DTMFKeys holds the keys in the order of their codes (Table K.2).
const DTMFKeys = "0123456789*#ABCD"

// DTMF returns the message that starts a key's tone at -level dBm0, or for
// anything but a key, that ends the tone (Figure K.1).
func DTMF(key byte, level uint8) Message {
	code := strings.IndexByte(DTMFKeys, key)
	if code < 0 {
		code = noTone
	}
	return Message{Type: TypeDigit, Info: [4]byte{min(level, 31), byte(code)}}
}

func (m Message) isTone() bool { return m.Type == TypeDigit && m.Info[1]&31 != noTone }

// A UserState is what a connection of the audio service carries (Table O.2).
type UserState uint8

// The user states.
const (
	Voice UserState = iota
	VoicebandData
	Circuit
	Fax
)

func (s UserState) String() string {
	return [...]string{"voice", "voiceband data", "circuit mode", "fax demodulation"}[s]
}

// StateControl is the first octet of a TypeState message (Figure O.1). The
// second holds the fax modulations that the sender has.
type StateControl struct {
	Response bool
	State    UserState
	Accept   bool // in a response
}

// Message returns the packed form, with no fax modulations.
func (c StateControl) Message() Message {
	m := Message{Type: TypeState, Info: [4]byte{byte(c.State) << 3}}
	if c.Response {
		m.Info[0] |= 0x80
	}
	if c.Accept {
		m.Info[0] |= 0x04
	}
	return m
}

// StateControl unpacks a TypeState message.
func (m Message) StateControl() StateControl {
	a := m.Info[0]
	return StateControl{Response: a&0x80 != 0, State: UserState(a >> 3 & 15), Accept: a&0x04 != 0}
}

// String describes the message for a log.
func (m Message) String() string {
	if !m.valid() {
		return fmt.Sprintf("invalid message %06b % X", m.Type, m.Info)
	}
	a := m.Info[0]
	switch m.Type {
	case TypeDigit:
		kind := m.Info[1] >> 5
		if !m.isTone() {
			return digitKinds[kind] + " tone off"
		}
		return fmt.Sprintf("%s digit %s at %d dBm0", digitKinds[kind], digitNames[kind][m.Info[1]&31], -int(a))
	case TypeCAS:
		return fmt.Sprintf("CAS bits ABCD = %04b", a)
	case TypeState:
		switch c := m.StateControl(); {
		case !c.Response:
			return "request for " + c.State.String()
		case c.Accept:
			return c.State.String() + " accepted"
		default:
			return c.State.String() + " refused"
		}
	case TypeRate:
		return fmt.Sprintf("rate control: profile entry %d", a)
	case TypeChange:
		return fmt.Sprintf("change of operation %d", a)
	case TypeT30Preamble:
		return "fax preamble"
	case TypeEPT:
		return fmt.Sprintf("fax echo protection tone, %d Hz", 1700+100*int(a))
	case TypeTraining:
		if a&15 == 0 {
			return "fax training, " + modulations[a>>4] + ", rate unknown"
		}
		return fmt.Sprintf("fax training, %s, %d bit/s", modulations[a>>4], 2400*int(a&15))
	case TypeFaxIdle:
		return "fax idle"
	default:
		return fmt.Sprintf("fax T.30 octet %02X, number %d", m.Info[1], a&15)
	}
}
