package protocol

import (
	"encoding/binary"

	"github.com/j52/j52/internal/network/transport"
	"github.com/j52/j52/isdn"
)

// version is that of the messages. Version 2 of the protocol is offered in a flag
// and in further octets, which a listener of version 1 passes over.
const version = 1

// A control message is an RTCP APP packet (RFC 3550 6.7), which shares the port
// with RTP as RFC 5761 describes.
const (
	rtpVersion2 = 0x80
	rtcpAPP     = 204
	appName     = "J52U"
	headerSize  = 16
)

// A kind is the APP packet's subtype.
type kind uint8

const (
	setup kind = iota + 1
	challenge
	accept
	refuse
	gone
	report
	clearing
	cleared
)

// bodySize is the least that follows the header. A receiver ignores any more.
var bodySize = [32]int{setup: 4 + 3*tokenSize, challenge: tokenSize, report: 12, clearing: 4}

const tokenSize = 16

// A token is a secret, a cookie or a proof.
type token [tokenSize]byte

// The flags of a setup. An accept may have flagVersion2.
const (
	flagKeyed = 1 << iota
	flagMove
	flagVersion2
	flagAdaptive
	flagSeveral
	// Two bits from here hold the number of the path.
	pathShift = iota
)

// flagDeaf, in a report, says that its sender is hearing nothing.
const flagDeaf = 1

// A message is a control message. Only the fields of its kind are sent.
type message struct {
	kind    kind
	version uint8 // as received
	id      ID

	terms                 Terms // setup
	flags                 uint8 // setup, report
	secret, cookie, proof token // setup; a challenge has the cookie
	reason                Refusal
	sent, echo, held      uint32 // report, in octet times
	end                   uint32 // clearing
	handshake             []byte // setup and accept, in version 2 with a key
}

func (m *message) path() int { return int(m.flags>>pathShift) % transport.MaxPaths }

// prologue is what a handshake confirms: the setup up to its secret, by any path.
func (m *message) prologue() []byte {
	plain := *m
	plain.handshake = nil
	plain.flags &= flagKeyed | flagVersion2 | flagAdaptive | flagSeveral
	return plain.append(nil)[:headerSize+4+tokenSize]
}

func (m *message) append(b []byte) []byte {
	be := binary.BigEndian
	b = append(b, rtpVersion2|byte(m.kind), rtcpAPP)
	b = be.AppendUint16(b, uint16((headerSize+bodySize[m.kind]+len(m.handshake))/4-1))
	b = be.AppendUint32(b, uint32(m.id))
	b = append(b, appName...)
	b = append(b, version, m.flags, byte(m.reason), 0)
	switch m.kind {
	case setup:
		t := m.terms
		b[len(b)-1] = t.Profile
		b = append(b, byte(t.Channels), byte(t.Bearer), byte(t.Span), byte(t.Parity))
		b = append(append(append(b, m.secret[:]...), m.cookie[:]...), m.proof[:]...)
	case challenge:
		b = append(b, m.cookie[:]...)
	case report:
		b = be.AppendUint32(be.AppendUint32(be.AppendUint32(b, m.sent), m.echo), m.held)
	case clearing:
		b = be.AppendUint32(b, m.end)
	}
	return append(b, m.handshake...)
}

// parseMessage reads a control message. Of another version, it reads the header.
func parseMessage(b []byte) (m message, ok bool) {
	if len(b) < headerSize || b[0]&0xE0 != rtpVersion2 || b[1] != rtcpAPP || string(b[8:12]) != appName {
		return m, false
	}
	be := binary.BigEndian
	m = message{kind: kind(b[0] & 0x1F), id: ID(be.Uint32(b[4:])), version: b[12], flags: b[13], reason: Refusal(b[14])}
	if m.version != version {
		return m, m.kind == setup || m.kind == refuse
	}
	body := b[headerSize:]
	if len(body) < bodySize[m.kind] || m.id != NewID(uint32(m.id)) {
		return m, false
	}
	switch m.kind {
	case setup:
		m.terms = Terms{Channels: int(body[0]), Bearer: isdn.Bearer(body[1]), Span: int(body[2]), Parity: int(body[3]), Profile: b[15]}
		m.terms.Adaptive = m.flags&flagAdaptive != 0
		m.secret, m.cookie, m.proof = token(body[4:]), token(body[4+tokenSize:]), token(body[4+2*tokenSize:])
	case challenge:
		m.cookie = token(body)
	case report:
		m.sent, m.echo, m.held = be.Uint32(body), be.Uint32(body[4:]), be.Uint32(body[8:])
	case clearing:
		m.end = be.Uint32(body)
	}
	if more := body[bodySize[m.kind]:]; m.flags&flagVersion2 != 0 && len(more) >= transport.HandshakeSize {
		m.handshake = more[:transport.HandshakeSize]
	}
	return m, true
}

// DTLS records begin with a content type in this range (RFC 7983). Once
// encrypted they are of type tls12_cid, with the call's ID as the connection ID
// (RFC 9146).
const (
	firstDTLSType, lastDTLSType = 20, 63
	cidType                     = 25
	cidOffset                   = 11
)

// IsDTLS reports whether a datagram is a DTLS record.
func IsDTLS(b []byte) bool { return len(b) > 0 && b[0] >= firstDTLSType && b[0] <= lastDTLSType }

// IsEncrypted reports whether a datagram begins with an encrypted DTLS record.
func IsEncrypted(b []byte) bool { return len(b) >= cidOffset+4 && b[0] == cidType }

// versionOf returns the version of a datagram that is part of a call.
func versionOf(b []byte) int {
	if _, _, ok := transport.Identify(b); ok {
		return 2
	}
	return 1
}

// PathOf returns the number of the path that a datagram says it is on.
func PathOf(b []byte) int {
	if _, path, ok := transport.Identify(b); ok {
		return path
	}
	if m, ok := parseMessage(b); ok && m.kind == setup {
		return m.path()
	}
	return 0
}

// callOf names the call that a datagram claims to be part of. Messages that set
// a call up or turn it away are part of none, so two ends never trade replies.
func callOf(b []byte) (ID, bool) {
	if id, _, ok := transport.Identify(b); ok {
		return ID(id), ID(id) == NewID(id)
	}
	if IsEncrypted(b) {
		return ID(binary.BigEndian.Uint32(b[cidOffset:])), true
	}
	if m, ok := parseMessage(b); ok {
		return m.id, m.kind == report || m.kind == clearing || m.kind == cleared
	}
	p, ok := parsePacket(b)
	return NewID(p.ssrc), ok
}
