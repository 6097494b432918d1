package media

import (
	"bytes"
	"slices"
	"time"
)

// maxBacklog bounds a Backlog, in packets: a second of the usual shortest.
const maxBacklog = 256

// A Backlog passes packets to a Channel's listener. It keeps those that come before
// there is one, since they are the start of the programme. Its user does the locking.
type Backlog struct {
	take func(Packet)
	kept []keptPacket
}

type keptPacket struct {
	Packet
	at time.Time
}

// Len returns how many packets are waiting.
func (b *Backlog) Len() int { return len(b.kept) }

// Pass gives a packet to the listener, or keeps a copy in place of the oldest.
func (b *Backlog) Pass(p Packet) {
	if b.take != nil {
		b.take(p)
		return
	}
	if len(b.kept) == maxBacklog {
		b.kept = slices.Delete(b.kept, 0, 1)
	}
	p.Octets = bytes.Clone(p.Octets)
	b.kept = append(b.kept, keptPacket{p, time.Now()})
}

// Listen names the listener, and gives it what has been kept.
func (b *Backlog) Listen(take func(Packet)) {
	for _, p := range b.kept {
		p.Age += time.Since(p.at)
		take(p.Packet)
	}
	b.take, b.kept = take, nil
}
