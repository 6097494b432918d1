package protocol

import (
	"time"

	"github.com/klauspost/reedsolomon"

	"github.com/j52/j52/internal/network/playout"
	"github.com/j52/j52/isdn"
)

// A receiver feeds packets to the jitter buffer, and rebuilds those that parity can.
type receiver struct {
	call      Call
	ssrc      uint32 // of the first channel
	buffer    *playout.Buffer
	code      reedsolomon.Encoder
	groups    []group // a ring that covers the deepest buffer
	delivered int64
}

func newReceiver(call Call, ssrc uint32, depth Depth) receiver {
	r := receiver{call: call, ssrc: ssrc, code: newCode(call.Terms)}
	cfg := playout.Config{Channels: call.Channels, Min: depth.Min, Max: depth.Max}
	if r.code != nil {
		span := time.Duration(call.Span) * PacketTime
		cfg.Hold = span - PacketTime
		r.groups = make([]group, max(time.Second, depth.Min, depth.Max)/span+1)
		for i := range r.groups {
			r.groups[i] = newGroup(call.Terms)
			r.groups[i].number = -1
		}
	}
	r.buffer = playout.New(cfg)
	r.buffer.Start(uint32(call.ID))
	return r
}

// receive reports whether the packet is one that the far end could have sent.
func (r *receiver) receive(now time.Duration, p packet) bool {
	pos := r.delivered + int64(int32(p.timestamp-uint32(r.call.ID)-uint32(r.delivered)))
	if p.ssrc&^streamMask != r.ssrc || pos < 0 || pos%PacketOctets != 0 {
		return false
	}
	stream, span := int(p.ssrc&streamMask), int64(r.call.Span)
	number, row := pos/PacketOctets/span, int(pos/PacketOctets%span)
	switch {
	case stream < r.call.Channels:
		r.buffer.Put(now, stream, p.timestamp, p.payload)
		r.collect(now, number, row*r.call.Channels+stream, p.payload)
	case stream >= firstParity && stream-firstParity < r.call.Parity && row == 0:
		r.collect(now, number, r.call.dataPackets()+stream-firstParity, p.payload)
	default:
		return false
	}
	return true
}

// collect files a packet in its group, and repairs the group as soon as it can.
func (r *receiver) collect(now time.Duration, number int64, index int, payload []byte) {
	if r.code == nil || len(payload) < PacketOctets {
		return
	}
	g := &r.groups[number%int64(len(r.groups))]
	if g.number != number {
		g.number, g.count = number, 0
		for i := range g.shards {
			g.shards[i] = g.shards[i][:0]
		}
	}
	data := g.shards[:r.call.dataPackets()]
	if g.count == len(data) || len(g.shards[index]) > 0 {
		return
	}
	g.shards[index] = append(g.shards[index], payload...)
	g.count++
	if g.count < len(data) {
		return
	}
	var store [maxParity]int
	missing := store[:0]
	for i, shard := range data {
		if len(shard) == 0 {
			missing = append(missing, i)
		}
	}
	if len(missing) == 0 || r.code.ReconstructData(g.shards) != nil {
		return
	}
	n := r.call.Channels
	for _, i := range missing {
		pos := (number*int64(r.call.Span) + int64(i/n)) * PacketOctets
		r.buffer.Repair(now, i%n, uint32(r.call.ID)+uint32(pos), data[i])
	}
}

func (r *receiver) take(now time.Duration) isdn.Block {
	block := r.buffer.Take(now)
	r.delivered += int64(len(block.Octets) / r.call.Channels)
	return block
}
