package impair

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/j52/j52/isdn"
)

const (
	// packet is the octet times that one loss takes from a channel.
	packet = 80
	// maxSlips bounds the octets by which slips leave a channel behind.
	maxSlips = 8
	// never is a position that no line reaches.
	never = math.MaxInt64 / 4
)

func octetTimes(d time.Duration) int64 { return int64(d / isdn.OctetTime) }

// dice draws the distance to the next rare event, so that the cost is per event.
// Each fault of each channel has its own, so block sizes do not change the faults.
type dice struct{ *rand.Rand }

// gap returns the trials that fail before one succeeds with probability p.
func (d dice) gap(p float64) int64 {
	if p <= 0 {
		return never
	}
	if p >= 1 {
		return 0
	}
	return int64(min(d.ExpFloat64()/-math.Log1p(-p), never))
}

// A view is one channel's part of a block.
type view struct {
	octets   []byte
	lost     []bool
	stride   int
	from, to int64 // positions
}

func (v view) index(pos int64) int { return int(pos-v.from) * v.stride }

// lose marks the positions from..to, as far as they are in view.
func (v view) lose(from, to int64) {
	for p := max(from, v.from); p < min(to, v.to); p++ {
		v.octets[v.index(p)], v.lost[v.index(p)] = isdn.Idle, true
	}
}

// A lag delays a channel by its skew, and by one more or less after each slip.
type lag struct {
	dice
	skew, slipped int64
	chance        float64
	nextSlip      int64
	octets        []byte // rings, or nil for no delay
	lost          []bool
}

func newLag(d dice, skew, slip time.Duration) lag {
	l := lag{dice: d, skew: octetTimes(min(max(skew, 0), maxSkew))}
	if slip > 0 {
		l.chance = float64(isdn.OctetTime) / float64(slip)
	}
	l.nextSlip = l.gap(l.chance)
	if l.skew > 0 || slip > 0 {
		size := 1
		for int64(size) <= l.skew+maxSlips {
			size *= 2
		}
		l.octets, l.lost = make([]byte, size), make([]bool, size)
		fillIdle(l.octets)
	}
	return l
}

func fillIdle(octets []byte) {
	for i := range octets {
		octets[i] = isdn.Idle
	}
}

func (l *lag) apply(v view) {
	if l.octets == nil {
		return
	}
	mask := int64(len(l.octets) - 1)
	for p := v.from; p < v.to; p++ {
		if p == l.nextSlip {
			if l.slipped == 0 || l.slipped < maxSlips && l.IntN(2) == 0 {
				l.slipped++
			} else {
				l.slipped--
			}
			l.nextSlip += 1 + l.gap(l.chance)
		}
		i, in, out := v.index(p), p&mask, (p-l.skew-l.slipped)&mask
		l.octets[in], l.lost[in] = v.octets[i], v.lost[i]
		v.octets[i], v.lost[i] = l.octets[out], l.lost[out]
	}
}

// noise inverts bits, singly or in bursts.
type noise struct {
	dice
	burst  int
	chance float64 // that a burst starts at a bit outside any other
	next   int64   // the bit to look at next
	done   int     // bits of the current burst
}

func (n *noise) setRate(ber float64, pos int64) {
	inverted := min(float64(n.burst), float64(n.burst)/2+1)
	between := max(inverted/ber-float64(n.burst), 0)
	n.chance = 1 / (1 + between)
	n.next, n.done = 8*pos+n.gap(n.chance), 0
}

func (n *noise) apply(v view) {
	for n.next < 8*v.to {
		n.done++
		edge := n.done == 1 || n.done == n.burst
		if i := v.index(n.next / 8); (edge || n.IntN(2) == 0) && !v.lost[i] {
			v.octets[i] ^= 0x80 >> (n.next % 8)
		}
		n.next++
		if n.done == n.burst {
			n.next, n.done = n.next+n.gap(n.chance), 0
		}
	}
}

// loss takes whole packets.
type loss struct {
	dice
	chance float64
	next   int64 // the position of the next packet to lose
}

func (l *loss) skip() { l.next += packet * min(l.gap(l.chance), never/packet) }

func (l *loss) apply(v view) {
	for l.next < v.to {
		v.lose(l.next, l.next+packet)
		if l.next+packet > v.to {
			return
		}
		l.next += packet
		l.skip()
	}
}
