// Package flacdec decodes the frames of FLAC (RFC 9639), of 4 to 32 bits.
package flacdec

import (
	"errors"
	"math/bits"
)

const (
	// MaxHeaderSize is the length of the longest frame header.
	MaxHeaderSize = 16
	// MaxFrameSize bounds a frame. It is well above 65,535 verbatim samples in 8 channels.
	MaxFrameSize = 3 << 20
)

// The errors of Decode.
var (
	ErrShort   = errors.New("the FLAC frame is cut short")
	ErrDamaged = errors.New("the FLAC frame is damaged")
)

// A stereo is the way that two channels are coded together (9.1.3).
type stereo uint8

const (
	independent stereo = iota
	leftSide
	sideRight
	midSide
)

// A Header starts a frame (9.1).
type Header struct {
	// Rate and Bits are 0 where the frame leaves them to the stream's metadata.
	Rate, Bits int
	Channels   int
	BlockSize  int
	// Number counts samples if Variable is set, and otherwise frames.
	Number   int64
	Variable bool

	stereo stereo
	size   int
}

var (
	rates  = [12]int{0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000}
	depths = [8]int{0, 8, 12, -1, 16, 20, 24, 32}
)

// ParseHeader reads the header that starts b, and reports whether there is one
// that passes its CRC.
func ParseHeader(b []byte) (h Header, ok bool) {
	if len(b) < 6 || b[0] != 0xFF || b[1]&0xFE != 0xF8 || b[3]&1 != 0 {
		return h, false
	}
	sizeCode, rateCode, channelCode := int(b[2]>>4), int(b[2]&15), int(b[3]>>4)
	h.Variable, h.Bits = b[1]&1 != 0, depths[b[3]>>1&7]
	if sizeCode == 0 || rateCode == 15 || channelCode > 10 || h.Bits < 0 {
		return h, false
	}
	h.Channels = channelCode + 1
	if channelCode >= 8 {
		h.Channels, h.stereo = 2, stereo(channelCode-7)
	}

	h.size = 4
	field := func(octets int) (v int) {
		for range octets {
			v <<= 8
			if h.size < len(b) {
				v |= int(b[h.size])
			}
			h.size++
		}
		return v
	}
	// The number is coded as in UTF-8.
	first := byte(field(1))
	ones := bits.LeadingZeros8(^first)
	if ones == 1 || ones == 8 {
		return h, false
	}
	h.Number = int64(first & (0x7F >> ones))
	for range ones - 1 {
		next := field(1)
		if next&0xC0 != 0x80 {
			return h, false
		}
		h.Number = h.Number<<6 | int64(next&0x3F)
	}

	switch {
	case sizeCode == 1:
		h.BlockSize = 192
	case sizeCode <= 5:
		h.BlockSize = 144 << sizeCode
	case sizeCode <= 7:
		h.BlockSize = field(sizeCode-5) + 1
	default:
		h.BlockSize = 1 << sizeCode
	}
	switch rateCode {
	case 12:
		h.Rate = 1000 * field(1)
	case 13:
		h.Rate = field(2)
	case 14:
		h.Rate = 10 * field(2)
	default:
		h.Rate = rates[rateCode]
	}
	h.size++
	return h, h.size <= len(b) && crc8(b[:h.size]) == 0
}

// crc8 has the polynomial x^8 + x^2 + x + 1.
func crc8(b []byte) (crc uint8) {
	for _, octet := range b {
		crc ^= octet
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}

// crc16Table is for the polynomial x^16 + x^15 + x^2 + 1.
var crc16Table = func() (table [256]uint16) {
	for i := range table {
		crc := uint16(i) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x8005
		}
		table[i] = crc
	}
	return table
}()

func crc16(b []byte) (crc uint16) {
	for _, octet := range b {
		crc = crc<<8 ^ crc16Table[byte(crc>>8)^octet]
	}
	return crc
}
