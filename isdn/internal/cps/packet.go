// Package cps is the common part sublayer of AAL type 2 (I.363.2), from general
// knowledge of that Recommendation: it packs the short packets of many
// connections into the cells of one virtual channel.
package cps

const (
	// MaxPayload bounds a packet's payload (I.366.2 clause 10).
	MaxPayload = 45
	// FirstCID is the lowest channel identifier that users may have.
	FirstCID = 8

	headerSize = 3
	// room is what a cell holds after its start field. As an offset it means
	// that nothing starts in the cell.
	room = 47
)

// A Packet is a CPS packet.
type Packet struct {
	CID     uint8
	UUI     uint8  // 0 to 31
	Payload []byte // 1 to MaxPayload octets
}

// header returns CID (8 bits), LI (6), UUI (5) and HEC (5).
func (p Packet) header() [headerSize]byte {
	h := uint32(p.CID)<<16 | uint32(len(p.Payload)-1)<<10 | uint32(p.UUI)<<5
	h |= remainder(h)
	return [headerSize]byte{byte(h >> 16), byte(h >> 8), byte(h)}
}

// parseHeader returns a packet without its payload, and the payload's length.
func parseHeader(b []byte) (p Packet, length int, ok bool) {
	h := uint32(b[0])<<16 | uint32(b[1])<<8 | uint32(b[2])
	length = int(h>>10&63) + 1
	return Packet{CID: b[0], UUI: uint8(h >> 5 & 31)}, length, remainder(h) == 0 && length <= MaxPayload
}

// remainder divides 24 bits by x^5+x^2+1.
func remainder(h uint32) uint32 {
	for bit := 23; bit >= 5; bit-- {
		h ^= 0b100101 << (bit - 5) & -(h >> bit & 1)
	}
	return h
}
