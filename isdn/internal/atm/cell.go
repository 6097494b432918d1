// Package atm reads and writes the 53-octet cells of the user-network
// interface (I.361), from general knowledge of that Recommendation.
package atm

import (
	"encoding/binary"
	"errors"
)

// The sizes of a cell and its parts, in octets.
const (
	HeaderSize  = 5
	PayloadSize = 48
	CellSize    = HeaderSize + PayloadSize
)

// The reasons for which Parse turns a cell down.
var (
	ErrSize    = errors.New("not a whole ATM cell")
	ErrHEC     = errors.New("ATM cell header fails its check")
	ErrNotUser = errors.New("ATM management cell")
)

// A Channel is a virtual channel.
type Channel struct {
	VPI uint8
	VCI uint16
}

// Append adds to dst a user cell of the channel, with GFC, PT and CLP zero.
func (c Channel) Append(dst []byte, payload *[PayloadSize]byte) []byte {
	dst = binary.BigEndian.AppendUint32(dst, uint32(c.VPI)<<20|uint32(c.VCI)<<4)
	dst = append(dst, hec(dst[len(dst)-4:]))
	return append(dst, payload[:]...)
}

// Parse returns the channel and payload of a user cell. A damaged header is
// not corrected: under UDP's checksum it is more likely not a cell at all.
func Parse(cell []byte) (Channel, *[PayloadSize]byte, error) {
	if len(cell) != CellSize {
		return Channel{}, nil, ErrSize
	}
	if hec(cell[:4]) != cell[4] {
		return Channel{}, nil, ErrHEC
	}
	h := binary.BigEndian.Uint32(cell)
	if h&0b1000 != 0 {
		return Channel{}, nil, ErrNotUser
	}
	return Channel{VPI: uint8(h >> 20), VCI: uint16(h >> 4)}, (*[PayloadSize]byte)(cell[HeaderSize:]), nil
}

// hec is the remainder by x^8+x^2+x+1, plus 01010101.
func hec(header []byte) byte {
	var r byte
	for _, b := range header {
		r ^= b
		for range 8 {
			r = r<<1 ^ 0x07&-(r>>7)
		}
	}
	return r ^ 0x55
}
