package protocol

import "github.com/klauspost/reedsolomon"

// A sender cuts octet times into packets and adds parity.
type sender struct {
	call  Call
	ssrc  uint32 // of the first channel
	send  func([]byte)
	code  reedsolomon.Encoder
	group group
	fill  int  // octet times in the group; a full one stays until the next octet
	mute  bool // the octets are too stale to be worth sending
	buf   [packetSize]byte
}

func (s *sender) groupOctets() int { return s.call.Span * PacketOctets }

// position returns the timestamp of the next octet time.
func (s *sender) position() uint32 { return s.timestamp(s.fill) }

func (s *sender) timestamp(offset int) uint32 {
	return uint32(s.call.ID) + uint32(s.group.number*int64(s.groupOctets())+int64(offset))
}

// write takes whole octet times.
func (s *sender) write(tx []byte) {
	n := s.call.Channels
	for len(tx) > 0 {
		if s.fill == s.groupOctets() {
			s.group.number, s.fill = s.group.number+1, 0
		}
		row, at := s.fill/PacketOctets, s.fill%PacketOctets
		count := min(len(tx)/n, PacketOctets-at)
		for c, shard := range s.group.shards[row*n:][:n] {
			for i := range count {
				shard[at+i] = tx[i*n+c]
			}
		}
		tx, s.fill = tx[count*n:], s.fill+count
		if at+count == PacketOctets {
			s.sendRow(row)
		}
		if s.fill == s.groupOctets() {
			s.encode()
			s.sendParity()
		}
	}
}

// encode goes packet by packet, because Encode allocates.
func (s *sender) encode() {
	if s.code == nil {
		return
	}
	data, parity := s.group.shards[:s.call.dataPackets()], s.group.shards[s.call.dataPackets():]
	for _, shard := range parity {
		clear(shard)
	}
	for i, shard := range data {
		_ = s.code.EncodeIdx(shard, i, parity) // it fails only on shards of the wrong shape
	}
}

func (s *sender) sendRow(row int) {
	n := s.call.Channels
	sequence := s.group.number*int64(s.call.Span) + int64(row)
	at := row * PacketOctets
	s.sendShards(s.group.shards[row*n:][:n], min(s.fill-at, PacketOctets), s.ssrc, s.timestamp(at), uint16(sequence))
}

func (s *sender) sendParity() {
	s.sendShards(s.group.shards[s.call.dataPackets():], PacketOctets, s.ssrc|firstParity, s.timestamp(0), uint16(s.group.number))
}

func (s *sender) sendShards(shards [][]byte, size int, ssrc, timestamp uint32, sequence uint16) {
	if s.mute {
		return
	}
	for i, shard := range shards {
		s.send(packet{ssrc + uint32(i), timestamp, sequence, shard[:size]}.marshal(&s.buf))
	}
}

// repeat sends all that the last group holds, down to a packet that is not full.
func (s *sender) repeat() {
	s.mute = false
	for row := 0; row*PacketOctets < s.fill; row++ {
		s.sendRow(row)
	}
}
