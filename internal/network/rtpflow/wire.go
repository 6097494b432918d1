package rtpflow

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/pion/rtcp"
)

// IsRTCP tells RTCP from RTP where they share a port (RFC 5761 4).
func IsRTCP(datagram []byte) bool {
	return len(datagram) >= 8 && datagram[0]>>6 == 2 && datagram[1] >= 192 && datagram[1] <= 223
}

// SSRC returns the source of an RTP or RTCP packet, or false if it is neither.
func SSRC(datagram []byte) (uint32, bool) {
	switch {
	case IsRTCP(datagram):
		return binary.BigEndian.Uint32(datagram[4:]), true
	case len(datagram) >= HeaderSize && datagram[0]>>6 == 2:
		return binary.BigEndian.Uint32(datagram[8:]), true
	}
	return 0, false
}

// SaysGoodbye reports whether RTCP ends a source.
func SaysGoodbye(datagram []byte, ssrc uint32) bool {
	for packet := range parts(datagram) {
		var p rtcp.Goodbye
		if rtcp.PacketType(packet[1]) == rtcp.TypeGoodbye && p.Unmarshal(packet) == nil && slices.Contains(p.Sources, ssrc) {
			return true
		}
	}
	return false
}

// saysRinging reports whether a source description has the ringingNote.
func saysRinging(packet []byte) bool {
	var p rtcp.SourceDescription
	if p.Unmarshal(packet) != nil || len(p.Chunks) == 0 {
		return false
	}
	return slices.Contains(p.Chunks[0].Items, rtcp.SourceDescriptionItem{Type: rtcp.SDESNote, Text: ringingNote})
}

// parts yields the packets of compound RTCP, so that one that is not understood
// does not spoil the rest.
func parts(datagram []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for IsRTCP(datagram) {
			size := 4 * (int(binary.BigEndian.Uint16(datagram[2:])) + 1)
			if size > len(datagram) || !yield(datagram[:size]) {
				return
			}
			datagram = datagram[size:]
		}
	}
}
