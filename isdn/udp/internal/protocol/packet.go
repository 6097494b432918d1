package protocol

import "github.com/pion/rtp"

// The payload types, both dynamic. A channel's is RFC 4040's CLEARMODE.
const (
	channelType = 96
	parityType  = 97
	rtpHeader   = 12
	packetSize  = rtpHeader + PacketOctets
)

// A packet is 10 ms of one channel, or one parity packet of a group. Only the
// last of a call may be shorter.
type packet struct {
	ssrc, timestamp uint32
	sequence        uint16
	payload         []byte
}

func payloadType(ssrc uint32) uint8 {
	if ssrc&firstParity != 0 {
		return parityType
	}
	return channelType
}

func (p packet) marshal(buf *[packetSize]byte) []byte {
	h := rtp.Header{Version: 2, PayloadType: payloadType(p.ssrc), SequenceNumber: p.sequence, Timestamp: p.timestamp, SSRC: p.ssrc}
	n, _ := h.MarshalTo(buf[:]) // it fails only on a short buffer
	return buf[:n+copy(buf[n:], p.payload)]
}

func parsePacket(b []byte) (packet, bool) {
	// With no padding, extension or CSRC, Unmarshal does not allocate.
	if len(b) <= rtpHeader || len(b) > packetSize || b[0] != rtpVersion2 {
		return packet{}, false
	}
	var h rtp.Header
	n, err := h.Unmarshal(b)
	if err != nil || h.PayloadType != payloadType(h.SSRC) {
		return packet{}, false
	}
	return packet{h.SSRC, h.Timestamp, h.SequenceNumber, b[n:]}, true
}
