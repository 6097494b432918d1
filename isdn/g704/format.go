// Package g704 reads and writes line files with the frame structure of a 2048
// or 1544 kbit/s circuit (ITU-T G.704), as an [isdn.Line] of time slots.
//
// A file is the circuit's bits, the first in the most significant place. An E1
// frame is 32 octets. A T1 frame is the framing bit and 24 octets, so eight
// frames fill 193 octets. On an E1, channel n of the Line is time slot n, and
// channel 0 belongs to the framing. On a T1, channel n is time slot n+1.
//
// The structure follows general knowledge of G.704, and has been checked neither
// against its text nor against other equipment.
package g704

// Kind is a circuit's rate.
type Kind uint8

// The kinds. The zero Kind asks NewReader to find out.
const (
	// E1 is 2048 kbit/s.
	E1 Kind = iota + 1
	// T1 is 1544 kbit/s.
	T1
)

// String gives "E1" or "T1".
func (k Kind) String() string {
	if k != E1 && k != T1 {
		return "E1 or T1"
	}
	return [...]string{E1: "E1", T1: "T1"}[k]
}

// channels is the width of the Line.
func (k Kind) channels() int { return [...]int{E1: 32, T1: 24}[k] }

// A frame is a head, which is time slot 0 or the framing bit, and then a payload.
// A head is held in an octet, from the top.
func (k Kind) headBits() int  { return [...]int{E1: 8, T1: 1}[k] }
func (k Kind) payload() int   { return [...]int{E1: 31, T1: 24}[k] }
func (k Kind) frameBits() int { return k.headBits() + 8*k.payload() }

// firstBit is bit 1 of a head.
const firstBit = 0x80

// A role is what the first bit of a head is for.
type role uint8

const (
	alignment role = iota
	checkBit       // a bit of the CRC of the block before
	farError       // the E bit: 0 reports a block received in error
	dataLink       // the 4 kbit/s link of a T1
)

// A word is the head of one frame of a multiframe.
type word struct {
	// value is what we send, and mask the bits of it that every sender does.
	value, mask byte
	role        role
}

// A format is a multiframe.
type format struct {
	kind  Kind
	words []word
	// crc covers blocks of that many frames. It is nil if there is none.
	crc   *crc
	block int
}

const (
	// Time slot 0 alternates between the frame alignment signal and a word with
	// bit 2 set, the remote alarm, and five spare bits.
	fas, fasMask   = 0x1B, 0x7F
	nfas, nfasMask = 0x5F, 0x40
	remoteAlarmBit = 0x20

	// An idle data link sends HDLC flags, and one in alarm eight ones and eight zeros.
	linkIdle, linkAlarm = 0x7E, 0xFF00FF00
)

// The formats that we write come first; the others are older, and only read.
var (
	e1CRC4     = &format{E1, e1Words("C0C0C1C0C1C1CECE"), newCRC(0x3 << 4), 8}
	t1Extended = &format{T1, t1Words("DCD0DCD0DCD1DCD0DCD1DCD1"), newCRC(0x3 << 2), 24}
	formats    = []*format{e1CRC4, t1Extended, {kind: E1, words: e1Words("11")}, {kind: T1, words: t1Words("100011011100")}}
)

// t1Words takes each frame's first bit: 0, 1, or its role's initial.
func t1Words(bits string) []word {
	words := make([]word, len(bits))
	for i, b := range bits {
		words[i] = map[rune]word{
			'0': {mask: firstBit}, '1': {value: firstBit, mask: firstBit},
			'C': {role: checkBit}, 'E': {value: firstBit, role: farError}, 'D': {role: dataLink},
		}[b]
	}
	return words
}

// e1Words adds the other seven bits of time slot 0.
func e1Words(bits string) []word {
	words := t1Words(bits)
	for i := range words {
		words[i].value |= [...]byte{fas, nfas}[i%2]
		words[i].mask |= [...]byte{fasMask, nfasMask}[i%2]
	}
	return words
}
