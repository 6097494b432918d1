package aal2

import (
	"encoding/binary"
	"time"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/internal/cps"
	"github.com/j52/j52/isdn/internal/sscs"
)

// A frame is the 5 ms in which every format sends a whole number of packets
// (Table J.1).
const (
	frameOctets = 40
	frameTime   = frameOctets * isdn.OctetTime
)

// A mark is our use of the non-standard extension, UUI 25, which other makers'
// equipment ignores (Table 12-1, Note 4). One goes before each frame's packets,
// on the first CID. It gives what the Recommendation leaves to arrival times and
// to provisioning, and fits in what would be padding at 2B and H0.
//
//	'J', '5', end (1 bit) kind (2) channels (5), count of half frames (16 bits)
type mark struct {
	layout layout
	half   uint16
	end    bool // the sender has closed, and this frame will never come
}

const markSize = 5

// marksPerFrame is two where a frame's cells would not fit one datagram.
func marksPerFrame(slots int) int {
	if slots > 20 {
		return 2
	}
	return 1
}

func (m mark) bytes() (p [markSize]byte) {
	p = [markSize]byte{'J', '5', byte(m.layout.kind)<<5 | byte(m.layout.channels)}
	if m.end {
		p[2] |= 0x80
	}
	binary.BigEndian.PutUint16(p[3:], m.half)
	return p
}

func parseMark(packet cps.Packet) (mark, bool) {
	p := packet.Payload
	if packet.UUI != sscs.UUIExtension || len(p) < markSize || string(p[:2]) != "J5" {
		return mark{}, false
	}
	m := mark{layout{kind(p[2] >> 5 & 3), int(p[2] & 31)}, binary.BigEndian.Uint16(p[3:]), p[2]&0x80 != 0}
	return m, m.layout.channels == 1 || m.layout.channels > 1 && m.layout.kind != voice
}

// octetsIn returns the whole octet times in d.
func octetsIn(d time.Duration) int64 { return int64(d / isdn.OctetTime) }
