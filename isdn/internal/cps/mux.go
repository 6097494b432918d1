package cps

import (
	"math/bits"

	"github.com/j52/j52/isdn/internal/atm"
)

// A Mux packs packets into cells.
type Mux struct {
	Channel atm.Channel

	pdu    [atm.PayloadSize]byte
	used   int // octets of pdu after the start field
	offset int // of the first packet or padding in pdu
	sn     byte
}

// Append queues a packet, and adds to dst the cells that this fills.
func (m *Mux) Append(dst []byte, p Packet) []byte {
	var whole [headerSize + MaxPayload]byte
	*(*[headerSize]byte)(whole[:]) = p.header()
	rest := whole[:headerSize+copy(whole[headerSize:], p.Payload)]
	for len(rest) > 0 {
		n := copy(m.pdu[1+m.used:], rest)
		rest = rest[n:]
		m.used += n
		if m.used == room {
			dst = m.Flush(dst)
			m.offset = len(rest)
		}
	}
	return dst
}

// Flush adds to dst the part-filled cell, if there is one, padded with zeros.
func (m *Mux) Flush(dst []byte) []byte {
	if m.used == 0 {
		return dst
	}
	clear(m.pdu[1+m.used:])
	start := byte(m.offset)<<2 | m.sn<<1
	m.pdu[0] = start | byte(^bits.OnesCount8(start)&1)
	m.used, m.offset, m.sn = 0, 0, m.sn^1
	return m.Channel.Append(dst, &m.pdu)
}
