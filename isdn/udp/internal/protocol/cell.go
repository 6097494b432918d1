package protocol

import (
	"bytes"

	"github.com/j52/j52/isdn"
)

const (
	// A line of more than wideLine channels has cells of half a tick, so that one
	// fits in a datagram.
	wideLine = 14
	// framingCost bounds the bit/s that a channel's packed framing takes.
	framingCost = 4 * 8 * 100
)

// A shape is that of a call's cells: so many octet times of every channel.
type shape struct{ channels, times int }

func shapeOf(channels int) shape {
	if channels > wideLine {
		return shape{channels, PacketOctets / 2}
	}
	return shape{channels, PacketOctets}
}

func (s shape) size() int { return s.channels * s.times }

// pack returns a cell for octets that are laid out like isdn.Block.Octets. That is
// the octets themselves, unless it is shorter to leave out idle bit positions, as
// when H.221 gives the audio only part of the line. buf must hold 2*size.
func (s shape) pack(buf, octets []byte) []byte {
	cell, plane := buf[:0], s.times/8
	for c := range s.channels {
		idle := byte(isdn.Idle)
		for t := range s.times {
			idle &= octets[t*s.channels+c]
		}
		// Bit 8 is the service channel, whose framing leaves most of it idle.
		head := len(cell)
		cell = append(cell, ^idle&^1, 0)
		for bit := byte(0x80); bit != 0; bit >>= 1 {
			if idle&bit == 0 {
				cell = s.appendPlane(cell, octets[c:], bit)
			}
		}
		if idle&1 == 0 {
			last := plane
			for cell[len(cell)-1] == isdn.Idle {
				cell, last = cell[:len(cell)-1], last-1
			}
			cell[head+1] = byte(last)
		}
	}
	if len(cell) >= len(octets) {
		return octets
	}
	return cell
}

func (s shape) appendPlane(cell, channel []byte, bit byte) []byte {
	for t := 0; t < s.times; t += 8 {
		var eight byte
		for i := range 8 {
			eight <<= 1
			if channel[(t+i)*s.channels]&bit != 0 {
				eight |= 1
			}
		}
		cell = append(cell, eight)
	}
	return cell
}

// unpack writes each channel of a cell in turn to out, and reports whether the
// cell was well formed.
func (s shape) unpack(out, cell []byte) bool {
	if len(cell) == s.size() {
		for i, octet := range cell {
			out[i%s.channels*s.times+i/s.channels] = octet
		}
		return true
	}
	for c := range s.channels {
		channel := out[c*s.times:][:s.times]
		if len(cell) < 2 {
			return false
		}
		planes, last := cell[0], int(cell[1])
		cell = cell[2:]
		copy(channel, idleChannel)
		for bit := byte(0x80); bit != 0; bit >>= 1 {
			n := s.times / 8
			if bit == 1 {
				n = last
			} else if planes&bit == 0 {
				continue
			}
			if n > len(cell) || n > s.times/8 {
				return false
			}
			clearPlane(channel, cell[:n], bit)
			cell = cell[n:]
		}
	}
	return len(cell) == 0
}

var idleChannel = bytes.Repeat([]byte{isdn.Idle}, PacketOctets)

// clearPlane clears a bit of each octet for which the plane has a zero.
func clearPlane(channel, plane []byte, bit byte) {
	for i, eight := range plane {
		for j := range 8 {
			if eight<<j&0x80 == 0 {
				channel[8*i+j] &^= bit
			}
		}
	}
}
