package protocol

import (
	"github.com/klauspost/reedsolomon"

	"github.com/j52/j52/internal/network/transport"
)

// A group is Span packets of every channel, in order of time and then of channel,
// followed by their parity packets.
type group struct {
	number int64
	shards [][]byte
	count  int // of the shards received, until there are enough
}

func newGroup(t Terms) group {
	g := group{shards: make([][]byte, t.dataPackets()+t.Parity)}
	all := make([]byte, len(g.shards)*PacketOctets)
	for i := range g.shards {
		g.shards[i] = all[i*PacketOctets:][:PacketOctets:PacketOctets]
	}
	return g
}

// newCode returns the erasure code for terms that have passed Check, or nil if
// they have no parity.
func newCode(t Terms) reedsolomon.Encoder {
	if t.Parity == 0 {
		return nil
	}
	return transport.NewCode(t.dataPackets(), t.Parity)
}
