package impair

import (
	"math/rand/v2"
	"time"

	"github.com/j52/j52/isdn"
)

// A path is one direction of an impaired line.
type path struct {
	channels []channel
	drops    []Drop
	ber      float64
	pos      int64 // octet times so far
}

type channel struct {
	lag   lag
	noise noise
	loss  loss
}

// newPath returns a path whose random faults are those of the seed and of number.
func newPath(s Spec, n int, bearer isdn.Bearer, number int) *path {
	p := &path{channels: make([]channel, n), drops: s.Drop}
	roll := func(fault, c int) dice { return dice{rand.New(rand.NewPCG(s.Seed, uint64(number<<16|fault<<8|c)))} }
	for c := range p.channels {
		ch := &p.channels[c]
		if bearer == isdn.Multirate {
			ch.lag = newLag(roll(1, 0), s.skew(c, n), s.Slip)
		} else {
			ch.lag = newLag(roll(1, c), s.skew(c, n), min(s.Slip, forever/isdn.MaxChannels)*time.Duration(n))
		}
		ch.noise = noise{dice: roll(2, c), burst: max(s.Burst, 1), next: never}
		ch.loss = loss{dice: roll(3, c), chance: s.Loss}
		ch.loss.skip()
	}
	return p
}

// skew returns the delay of channel c of n.
func (s Spec) skew(c, n int) time.Duration {
	switch {
	case len(s.Skew) == 1 && n > 1:
		return s.Skew[0] * time.Duration(c) / time.Duration(n-1)
	case c < len(s.Skew):
		return s.Skew[c]
	}
	return 0
}

// held returns the octet times that have gone in and not yet come out.
func (p *path) held() (longest int) {
	for c := range p.channels {
		lag := &p.channels[c].lag
		longest = max(longest, int(lag.skew+lag.slipped))
	}
	return longest
}

// pass damages the next block. It adds to down the channels that are dropped for
// all of it.
func (p *path) pass(octets []byte, lost []bool, ber float64, down uint32) uint32 {
	n := len(p.channels)
	from, to := p.pos, p.pos+int64(len(octets)/n)
	for c := range p.channels {
		first := min(c, len(octets))
		ch, v := &p.channels[c], view{octets[first:], lost[first:], n, from, to}
		if ber != p.ber {
			ch.noise.setRate(ber, from)
		}
		ch.lag.apply(v)
		ch.noise.apply(v)
		ch.loss.apply(v)
		if p.drop(v, c) {
			down |= 1 << c
		}
		if down>>c&1 != 0 {
			for pos := from; pos < to; pos++ {
				v.octets[v.index(pos)], v.lost[v.index(pos)] = isdn.Idle, false
			}
		}
	}
	p.ber, p.pos = ber, to
	return down
}

// drop reports whether channel c is dropped for the whole view. An edge within a
// block can only be shown as lost octets.
func (p *path) drop(v view, c int) bool {
	for _, d := range p.drops {
		from, to := octetTimes(d.At), int64(never)
		if d.For > 0 {
			to = from + octetTimes(d.For)
		}
		switch {
		case d.Channel != 0 && d.Channel != c+1:
		case from <= v.from && v.from < to && v.to <= to:
			return true
		default:
			v.lose(from, to)
		}
	}
	return false
}
