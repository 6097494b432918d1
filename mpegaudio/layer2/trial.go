package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio/internal/scale"
)

// Around the estimates, the encoder tries quantisers out and measures them.

const (
	// triedClasses is the estimated class and one on either side.
	triedClasses = 3
	// tries is the number of scale factors tried, from the one that just holds
	// the peak downward: clipping a peak a little is often worth the finer step.
	tries = 3
	// hopeless is how far below the price a bid may be and still be tried.
	hopeless = 4
)

// An option is one way to send a sub-band, and what it was found to cost.
type option struct {
	cost  float32
	bits  int32
	class class
	index [parts]uint8
}

// An item is one sub-band of one signal.
type item struct {
	signal, sb  int
	bid         *bid
	options     [1 + triedClasses]option // the first is to send nothing
	count, pick int

	code    int          // the next to try, or 0
	holding [parts]uint8 // the indices that hold each part's peak
}

func (it *item) chosen() *option { return &it.options[it.pick] }

func scfsiOf(f [parts]uint8) uint8 {
	var same uint8
	if f[0] == f[1] {
		same = 1
	}
	if f[1] == f[2] {
		same |= 2
	}
	return [4]uint8{shareNone, shareFirstTwo, shareLastTwo, shareAll}[same]
}

func sideBits(f [parts]uint8) int { return scfsiBits + scaleFactorBits*sentCount[scfsiOf(f)&3] }

// try fills in the options of every item.
func (e *Encoder) try(items []item, price float32) {
	for i := range items {
		it := &items[i]
		it.options[0], it.count, it.code = option{cost: it.bid.loss}, 1, 0
		if it.bid.entry*hopeless < price {
			continue
		}
		it.code = max(1, it.bid.code(price)-triedClasses/2)
		for p := range parts {
			index := 3 - steps(e.signals[it.signal].peak[p][it.sb]+faint) - headroom
			it.holding[p] = uint8(max(0, min(scale.Smallest-tries+1, int(index))))
		}
	}
	for range triedClasses {
		for s := range e.signals {
			e.signals[s].rest()
		}
		for i := range items {
			if it := &items[i]; it.code != 0 {
				e.propose(it, price)
			}
		}
		for s := range e.signals {
			for try := range tries {
				e.signals[s].run(&e.plan.costs[s][try], scale.Factor[try]/2)
			}
		}
		for i := range items {
			if it := &items[i]; it.code != 0 {
				e.settle(it)
			}
		}
	}
}

// set gives a sub-band's quantiser an option's class and scale factors.
func (s *signal) set(sb int, o *option) {
	q := &quantisers[o.class]
	unit := 2 / float32(q.steps)
	s.top[sb] = float32(q.steps / 2)
	s.step[0][sb], s.step[1][sb], s.step[2][sb] = unit*scale.Factor[o.index[0]&63], unit*scale.Factor[o.index[1]&63], unit*scale.Factor[o.index[2]&63]
}

// propose starts an item's next option, and estimates which parts had best
// share a scale factor.
func (e *Encoder) propose(it *item, price float32) {
	s, sb, o := &e.signals[it.signal], it.sb&(bands-1), &it.options[it.count]
	o.class = it.bid.row.classes[it.code&15]
	unit := 2 / float32(quantisers[o.class].steps)
	// Twelve samples each err by a twelfth of the step squared, or vanish.
	cost := func(p int, index uint8) float32 {
		step := unit * scale.Factor[index&63]
		return s.weight[p][sb] * smaller(step*step, s.energy[p][sb])
	}
	h := it.holding
	first, last, all := min(h[0], h[1]), min(h[1], h[2]), min(h[0], h[1], h[2])
	factor := price * float32(scaleFactorBits*it.bid.side/usualSideBits)
	head, tail := cost(0, h[0]), cost(2, h[2])
	best := head + cost(1, h[1]) + tail + 2*factor
	o.index = h
	if c := cost(0, first) + cost(1, first) + tail + factor; c < best {
		best, o.index = c, [parts]uint8{first, first, h[2]}
	}
	if c := head + cost(1, last) + cost(2, last) + factor; c < best {
		best, o.index = c, [parts]uint8{h[0], last, last}
	}
	if cost(0, all)+cost(1, all)+cost(2, all) < best {
		o.index = [parts]uint8{all, all, all}
	}
	s.set(sb, o)
}

// settle finishes the option with the best try for each scale factor.
func (e *Encoder) settle(it *item) {
	sb, o, costs := it.sb&(bands-1), &it.options[it.count], &e.plan.costs[it.signal]
	var sums [tries]float32
	o.cost = it.bid.fixed
	for from, p := 0, 0; p < parts; p++ {
		for try := range sums {
			sums[try] += costs[try][p][sb]
		}
		if p+1 < parts && o.index[p+1] == o.index[p] {
			continue
		}
		// The try rides in the lowest bits, to find the best with no branch.
		best := uint32(math.MaxUint32)
		for try, sum := range sums {
			best = min(best, math.Float32bits(sum)&^3|uint32(try))
		}
		for ; from <= p; from++ {
			o.index[from] += uint8(best & 3)
		}
		o.cost, sums = o.cost+math.Float32frombits(best), [tries]float32{}
	}
	if it.signal == mixed {
		o.bits = int32(o.class.frameBits() + sideBits(e.image.place(o.index, 0, sb)) + sideBits(e.image.place(o.index, 1, sb)))
	} else {
		o.bits = int32(o.class.frameBits() + sideBits(o.index))
	}
	it.count++
	it.code = (it.code + 1) & (1<<it.bid.row.nbal - 1)
}
