package misdn

import (
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// playoutBlock is the octets of one tick: 10 ms.
	playoutBlock = 80
	// playoutDelay is the octets held back against late datagrams: 60 ms.
	playoutDelay = 480
	// playoutWindow bounds the octets held. It is a power of two, so that
	// positions may wrap, and covers maxAbsence and the delay.
	playoutWindow = 8192
)

// A playout gives a clock to l1oip, mISDN's card over IP, which has none. It
// hands on datagrams as they come, each with the position of its first octet,
// and leaves out those that are all idle.
type playout struct {
	ring     [playoutWindow]byte // inverted, so that an empty place reads as idle
	position uint32              // of the next octet to take
	locked   bool
	clock    time.Time // up to which octets have been taken
}

func (p *playout) start(now time.Time) { *p = playout{clock: now} }

func (p *playout) put(position uint32, data []byte) {
	// A datagram outside the window means that the far end has restarted or drifted.
	if !p.locked || position-p.position > uint32(playoutWindow-len(data)) {
		clear(p.ring[:])
		p.position, p.locked = position-playoutDelay, true
	}
	for i, o := range data {
		p.ring[(position+uint32(i))%playoutWindow] = ^o
	}
}

// take fills b with the whole ticks that are due, and returns their octets.
func (p *playout) take(b []byte, now time.Time) int {
	n := min(len(b), int(now.Sub(p.clock)/isdn.OctetTime))
	n -= n % playoutBlock
	for i := range b[:n] {
		at := &p.ring[p.position%playoutWindow]
		b[i], *at = ^*at, 0
		p.position++
	}
	p.clock = p.clock.Add(time.Duration(n) * isdn.OctetTime)
	return n
}

// wait returns the time to the next tick.
func (p *playout) wait(now time.Time) time.Duration {
	return p.clock.Add(playoutBlock * isdn.OctetTime).Sub(now)
}
