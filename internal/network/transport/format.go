package transport

import (
	"encoding/binary"
	"time"
)

const (
	// MaxDatagram bounds a datagram. It holds a cell of 1280 octets.
	MaxDatagram = 1400
	// fullDatagram is the size beyond which no more is added. It passes any IPv6 path.
	fullDatagram = 1200

	headerSize      = 9
	chunkHeaderSize = 2
	numberSize      = 3
	lengthBits      = 11
	// The IP and UDP headers.
	ipv4Overhead, ipv6Overhead = 28, 48
	// clockUnit is that of the times in a report.
	clockUnit = 250 * time.Microsecond
)

// The first octet of a datagram. RTP and DTLS begin otherwise (RFC 7983).
const (
	marker       = 0xC0
	proofLane    = 0x20 // has numbers of its own, so that strangers use up none of a path's
	fromAnswerer = 0x10
	pathMask     = MaxPaths - 1
)

// A header begins each datagram, in the clear.
type header struct {
	lane   byte
	call   uint32
	number uint32
}

func (h header) path() int { return int(h.lane & pathMask) }

func (h header) append(b []byte) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(append(b, h.lane), h.call), h.number)
}

func parseHeader(b []byte) (header, bool) {
	if len(b) < headerSize+chunkHeaderSize || len(b) > MaxDatagram || b[0]&^(proofLane|fromAnswerer|pathMask) != marker {
		return header{}, false
	}
	return header{b[0], binary.BigEndian.Uint32(b[1:]), binary.BigEndian.Uint32(b[5:])}, true
}

// Identify names the call and the path that a datagram claims, if it is of this transport.
func Identify(b []byte) (call uint32, path int, ok bool) {
	h, ok := parseHeader(b)
	return h.call, h.path(), ok
}

// A kind is that of a chunk. A receiver skips those that it does not know.
type kind uint8

const (
	paddingChunk kind = iota
	freshChunk
	resentChunk
	nextChunk
	parityChunk
	reportChunk
	missingChunk
	sentChunk
	challengeChunk
	responseChunk
	noteChunk
)

func appendChunkHeader(b []byte, k kind, length int) []byte {
	return binary.BigEndian.AppendUint16(b, uint16(k)<<lengthBits|uint16(length))
}

func appendChunk(b []byte, k kind, body []byte) []byte {
	return append(appendChunkHeader(b, k, len(body)), body...)
}

// cutChunk returns the first chunk, and what follows it.
func cutChunk(b []byte) (k kind, body, rest []byte, ok bool) {
	if len(b) < chunkHeaderSize {
		return 0, nil, nil, false
	}
	word := binary.BigEndian.Uint16(b)
	end := chunkHeaderSize + int(word&(1<<lengthBits-1))
	if end > len(b) {
		return 0, nil, nil, false
	}
	return kind(word >> lengthBits), b[chunkHeaderSize:end], b[end:], true
}

// appendNumber writes the low 24 bits of a cell's number.
func appendNumber(b []byte, n int64) []byte { return append(b, byte(n>>16), byte(n>>8), byte(n)) }

// readNumber returns the number with those low bits that is nearest to near.
func readNumber(b []byte, near int64) int64 {
	low := uint32(b[0])<<16 | uint32(b[1])<<8 | uint32(b[2])
	return near + int64(int32((low-uint32(near))<<8)>>8)
}

// appendSpan writes a duration in a unit, as 16 bits that stop at their highest.
func appendSpan(b []byte, d, unit time.Duration) []byte {
	return binary.BigEndian.AppendUint16(b, uint16(min(max(d/unit, 0), 0xFFFF)))
}

func readSpan(b []byte, unit time.Duration) time.Duration {
	return time.Duration(binary.BigEndian.Uint16(b)) * unit
}
