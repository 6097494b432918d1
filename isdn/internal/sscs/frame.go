package sscs

import (
	"encoding/binary"

	"github.com/j52/j52/isdn/internal/cps"
)

// Frame mode (clause 16) is I.366.1 with transmission error detection. The
// trailer is from general knowledge of that Recommendation: a user-to-user
// octet, a flags octet, the length in 16 bits and AAL5's CRC-32.
const (
	// MaxFrame bounds a frame mode data unit (8.3).
	MaxFrame    = 65535
	trailerSize = 8
)

// SendFrame sends a data unit of 1 to MaxFrame octets. It reports false,
// sending nothing, for any other length.
func (e *Entity) SendFrame(p []byte) bool {
	if len(p) == 0 || len(p) > MaxFrame {
		return false
	}
	pdu := append(append(e.outFrame[:0], p...), 0, 0, byte(len(p)>>8), byte(len(p)))
	pdu = binary.BigEndian.AppendUint32(pdu, crc32(pdu))
	e.outFrame = pdu
	for ; len(pdu) > cps.MaxPayload; pdu = pdu[cps.MaxPayload:] {
		e.Transmit(uuiFrameMore, pdu[:cps.MaxPayload])
	}
	e.Transmit(uuiFrameLast, pdu)
	return true
}

func (e *Entity) receiveFrame(p []byte, last bool) bool {
	if len(e.inFrame) <= MaxFrame+trailerSize { // beyond that it can only fail
		e.inFrame = append(e.inFrame, p...)
	}
	if !last {
		return true
	}
	pdu := e.inFrame
	e.inFrame = pdu[:0]
	n := len(pdu) - trailerSize
	if n < 1 || int(binary.BigEndian.Uint16(pdu[n+2:])) != n || binary.BigEndian.Uint32(pdu[n+4:]) != crc32(pdu[:n+4]) {
		return false
	}
	e.User.Frame(pdu[:n])
	return true
}

// crc32 takes each octet's top bit first, which hash/crc32 cannot.
func crc32(p []byte) uint32 {
	r := ^uint32(0)
	for _, b := range p {
		r ^= uint32(b) << 24
		for range 8 {
			r = r<<1 ^ 0x04C11DB7&-(r>>31)
		}
	}
	return ^r
}
