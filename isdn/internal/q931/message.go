package q931

const discriminator = 0x08

type messageType uint8

// Message types (Table 4-2/Q.931).
const (
	msgAlerting        messageType = 0x01
	msgCallProceeding  messageType = 0x02
	msgProgress        messageType = 0x03
	msgSetup           messageType = 0x05
	msgConnect         messageType = 0x07
	msgSetupAck        messageType = 0x0D
	msgConnectAck      messageType = 0x0F
	msgDisconnect      messageType = 0x45
	msgRestart         messageType = 0x46
	msgRelease         messageType = 0x4D
	msgRestartAck      messageType = 0x4E
	msgReleaseComplete messageType = 0x5A
	msgFacility        messageType = 0x62
	msgNotify          messageType = 0x6E
	msgStatusEnquiry   messageType = 0x75
	msgInformation     messageType = 0x7B
	msgStatus          messageType = 0x7D
)

// Information elements of codeset 0 (Table 4-3/Q.931). Those with the top bit
// set have no length or contents.
const (
	ieBearer          = 0x04
	ieCause           = 0x08
	ieCallState       = 0x14
	ieChannel         = 0x18
	ieCalling         = 0x6C
	ieCalled          = 0x70
	ieLowLayer        = 0x7C
	ieRestart         = 0x79
	ieShift           = 0x90
	ieSendingComplete = 0xA1
)

// last is the extension bit: it marks the last octet of a group.
const last = 0x80

type element struct {
	id   uint8
	body []byte
}

// A reference names a call. The value 0 is the global call reference.
type reference struct {
	value uint16
	ours  bool // this side chose the value
}

type message struct {
	ref      reference
	kind     messageType
	elements []element
}

// parseMessage reads a message from the network. It reports false for one that
// is to be ignored (5.8.1 to 5.8.3.1), and for the dummy call reference, which
// only supplementary services use. It leaves out elements of other codesets,
// and one that is cut short. The result points into b.
func parseMessage(b []byte) (message, bool) {
	if len(b) < 4 || b[0] != discriminator || b[1] < 1 || b[1] > 2 || len(b) < 3+int(b[1]) {
		return message{}, false
	}
	m := message{ref: reference{uint16(b[2] & 0x7F), b[2]&0x80 != 0}}
	if b[1] == 2 {
		m.ref.value = m.ref.value<<8 | uint16(b[3])
	}
	m.kind, b = messageType(b[2+b[1]]), b[3+b[1]:]

	var locked, codeset uint8
	for len(b) > 0 {
		e := element{id: b[0]}
		switch {
		case e.id&0xF0 == ieShift:
			codeset, b = e.id&7, b[1:]
			if e.id&8 == 0 {
				locked = codeset
			}
			continue
		case e.id&0x80 != 0:
			b = b[1:]
		case len(b) < 2 || len(b) < 2+int(b[1]):
			return m, true
		default:
			end := 2 + int(b[1])
			e.body, b = b[2:end], b[end:]
		}
		if codeset == 0 {
			m.elements = append(m.elements, e)
		}
		codeset = locked
	}
	return m, true
}

// marshal writes a message to the network. A primary rate interface has call
// references of two octets.
func (m message) marshal(primary bool) []byte {
	b := []byte{discriminator, 1, byte(m.ref.value)}
	if primary || m.ref.value > 0x7F {
		b = []byte{discriminator, 2, byte(m.ref.value >> 8), byte(m.ref.value)}
	}
	if !m.ref.ours {
		b[2] |= 0x80
	}
	b = append(b, byte(m.kind))
	for _, e := range m.elements {
		b = append(b, e.id)
		if e.id&0x80 == 0 {
			b = append(append(b, byte(len(e.body))), e.body...)
		}
	}
	return b
}

// find returns the contents of the first element with this identifier.
func (m message) find(id uint8) ([]byte, bool) {
	for _, e := range m.elements {
		if e.id == id {
			return e.body, true
		}
	}
	return nil, false
}

// group splits b after the first octet that has its extension bit set.
func group(b []byte) (first, rest []byte) {
	for i, o := range b {
		if o&last != 0 {
			return b[:i+1], b[i+1:]
		}
	}
	return b, nil
}
