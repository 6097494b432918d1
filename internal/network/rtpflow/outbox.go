package rtpflow

import (
	"encoding/binary"
	"math/rand/v2"
	"time"
)

const (
	// HeaderSize is that of the packets that an Outbox makes.
	HeaderSize = 12
	// MaxPayload leaves room, in 1500 octets, for IPv6, SRTP and a retransmission's number.
	MaxPayload = 1400
	// history is the packets kept for retransmission: 2 s of the usual shortest.
	history = 512
	// The far end earns a retransmission with each packet sent, and can save up maxCredit.
	maxCredit = 128
	// sameRequest is the time within which a second request for a packet is ignored.
	sameRequest = 5 * time.Millisecond
)

type sentPacket struct {
	octets   []byte
	resendAs uint8
	resentAt time.Duration
}

// An Outbox numbers and sends packets, and sends them again when asked.
type Outbox struct {
	send func(packet []byte)
	// Retransmissions are a stream of their own (RFC 4588 4).
	ssrc, resendSSRC         uint32
	sequence, resendSequence uint16
	sent                     [history]sentPacket
	resend                   [HeaderSize + 2 + MaxPayload]byte
	credit                   int
	// Packets and Octets count first transmissions and their payloads.
	Packets, Octets, Resent uint64
}

// NewOutbox returns an Outbox with a random identity.
func NewOutbox(send func(packet []byte)) *Outbox {
	// Low first numbers keep SRTP's rollover count certain (RFC 3711 3.3.1).
	o := &Outbox{send: send, ssrc: rand.Uint32(), resendSSRC: rand.Uint32(), sequence: rand.N[uint16](1 << 15), resendSequence: rand.N[uint16](1 << 15)}
	const size = HeaderSize + MaxPayload
	memory := make([]byte, history*size)
	for i := range o.sent {
		o.sent[i].octets = memory[i*size : i*size : (i+1)*size]
	}
	return o
}

// A Label is what a packet's header says of its payload.
type Label struct {
	// Resend is the payload type of its retransmission, or 0.
	Type, Resend uint8
	Marker       bool
	Timestamp    uint32
}

func appendHeader(b []byte, typeAndMarker uint8, sequence uint16, timestamp, ssrc uint32) []byte {
	const version2 = 0x80
	b = binary.BigEndian.AppendUint16(append(b, version2, typeAndMarker), sequence)
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(b, timestamp), ssrc)
}

const marker = 0x80

// Send sends a payload of up to MaxPayload octets, given in two parts.
func (o *Outbox) Send(l Label, head, body []byte) {
	if l.Marker {
		l.Type |= marker
	}
	p := &o.sent[o.sequence%history]
	p.octets = append(append(appendHeader(p.octets[:0], l.Type, o.sequence, l.Timestamp, o.ssrc), head...), body...)
	p.resendAs, p.resentAt = l.Resend, -sameRequest
	o.sequence++
	o.Packets++
	o.Octets += uint64(len(head) + len(body))
	o.credit = min(o.credit+1, maxCredit)
	o.send(p.octets)
}

// sendAgain answers a request, if the packet is still kept.
func (o *Outbox) sendAgain(now time.Duration, sequence uint16) {
	p := &o.sent[sequence%history]
	if p.resendAs == 0 || binary.BigEndian.Uint16(p.octets[2:]) != sequence || now-p.resentAt < sameRequest || o.credit == 0 {
		return
	}
	b := appendHeader(o.resend[:0], p.resendAs|p.octets[1]&marker, o.resendSequence, binary.BigEndian.Uint32(p.octets[4:]), o.resendSSRC)
	p.resentAt = now
	o.resendSequence++
	o.Resent++
	o.credit--
	o.send(append(binary.BigEndian.AppendUint16(b, sequence), p.octets[HeaderSize:]...))
}
