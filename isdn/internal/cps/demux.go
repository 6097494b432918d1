package cps

import (
	"math/bits"

	"github.com/j52/j52/isdn/internal/atm"
)

// A Demux recovers packets from the cells of one virtual channel. After a lost
// or damaged cell it drops the packet in hand and starts again where the next
// start field points. The zero value is ready.
type Demux struct {
	part [headerSize + MaxPayload]byte
	have int
	sn   byte // expected next
}

// Cell takes one cell's payload and calls deliver with each packet that it
// completes. The packet is valid during the call.
func (d *Demux) Cell(pdu *[atm.PayloadSize]byte, deliver func(Packet)) {
	offset, sn, body := int(pdu[0]>>2), pdu[0]>>1&1, pdu[1:]
	if bits.OnesCount8(pdu[0])&1 == 0 || offset > room {
		d.have = 0
		return
	}
	if d.have > 0 && sn == d.sn {
		// The packet in hand must end just where the start field says.
		p, n, ok := d.fill(body)
		if !ok || n != offset {
			d.have = 0
		} else if p.Payload != nil {
			deliver(p)
		}
	} else {
		d.have = 0
	}
	d.sn = sn ^ 1
	for body = body[offset:]; len(body) > 0 && body[0] != 0; {
		p, n, ok := d.fill(body)
		if !ok {
			return
		}
		body = body[n:]
		if p.Payload != nil {
			deliver(p)
		}
	}
}

// fill adds octets of b to the packet in hand and says how many it took. The
// packet has a payload once it is whole; ok is false if its header is bad.
func (d *Demux) fill(b []byte) (p Packet, n int, ok bool) {
	if d.have < headerSize {
		n = copy(d.part[d.have:headerSize], b)
		d.have += n
		if d.have < headerSize {
			return p, n, true
		}
	}
	p, length, ok := parseHeader(d.part[:])
	if !ok {
		d.have = 0
		return p, n, false
	}
	more := copy(d.part[d.have:headerSize+length], b[n:])
	d.have += more
	if d.have == headerSize+length {
		p.Payload, d.have = d.part[headerSize:d.have], 0
	}
	return p, n + more, true
}
