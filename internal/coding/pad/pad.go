// Package pad carries a byte stream of programme-associated data in the
// ancillary field of MPEG audio frames. J.52 leaves the format open, so this
// one is ours; docs/wire-format.md describes it.
package pad

import (
	"encoding/binary"
	"hash/crc32"
)

const (
	// marker opens a packet, and names this version of the format.
	marker = 0xD1
	// A packet is the marker, a 16-bit stream offset, a length, the data and a CRC-32.
	headSize, overhead = 4, 8
	maxData            = 255
	// queueSize bounds the data taken in and not yet on the line.
	queueSize = 4096
)

// A Sender makes one packet per frame. It keeps data until the frame that holds
// it has left, since an encoder that is replaced takes its held frames with it.
type Sender struct {
	read  func(p []byte) int
	queue []byte
	// packed is how much of the queue is in frames that the encoder holds, and
	// sizes is the share of each, oldest first.
	packed int
	sizes  []int
	offset uint16
	packet [maxData + overhead]byte
}

// NewSender takes data from read, which must not block. It may be nil.
func NewSender(read func(p []byte) int) *Sender {
	return &Sender{read: read, queue: make([]byte, 0, queueSize)}
}

// Pack returns the next frame's packet, of at most room octets, or nothing if
// no data waits.
func (s *Sender) Pack(room int) []byte {
	want := min(max(room-overhead, 0), maxData, queueSize-s.packed)
	if have := len(s.queue); s.read != nil && have < s.packed+want {
		s.queue = s.queue[:have+s.read(s.queue[have:s.packed+want])]
	}
	data := s.queue[s.packed:min(s.packed+want, len(s.queue))]
	p := binary.BigEndian.AppendUint16(append(s.packet[:0], marker), s.offset+uint16(s.packed))
	s.packed += len(data)
	s.sizes = append(s.sizes, len(data))
	if len(data) == 0 {
		return nil
	}
	p = append(append(p, byte(len(data))), data...)
	return binary.BigEndian.AppendUint32(p, crc32.ChecksumIEEE(p))
}

// Sent says that the oldest packed frame has left.
func (s *Sender) Sent() {
	n := s.sizes[0]
	s.sizes = s.sizes[:copy(s.sizes, s.sizes[1:])]
	s.queue = s.queue[:copy(s.queue, s.queue[n:])]
	s.packed -= n
	s.offset += uint16(n)
}

// Rewind says that the packed frames will never leave.
func (s *Sender) Rewind() { s.packed, s.sizes = 0, s.sizes[:0] }

// Busy reports whether data has been taken in and not yet sent.
func (s *Sender) Busy() bool { return len(s.queue) > 0 }

// A Receiver takes packets out of ancillary fields. Its zero value is ready.
type Receiver struct {
	// Lost counts the octets missing between the packets received.
	Lost    uint64
	next    uint16
	started bool
}

// Unpack returns the data at the start of an ancillary field, if there is any.
func (r *Receiver) Unpack(field []byte) []byte {
	if len(field) <= overhead || field[0] != marker || len(field) < overhead+int(field[3]) {
		return nil
	}
	end := headSize + int(field[3])
	if crc32.ChecksumIEEE(field[:end]) != binary.BigEndian.Uint32(field[end:]) {
		return nil
	}
	offset := binary.BigEndian.Uint16(field[1:])
	if r.started {
		r.Lost += uint64(offset - r.next)
	}
	r.next, r.started = offset+uint16(field[3]), true
	return field[headSize:end]
}
