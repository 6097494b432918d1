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

	code int // the next to try, or 0
	// sharing has the indices that hold the peaks if no parts share a scale factor,
	// if the first two do, the last two, and all.
	sharing [4][parts]uint8
}

func (it *item) chosen() *option { return &it.options[it.pick] }

// scfsiOf takes its indices one by one: an array of three octets would go through memory.
func scfsiOf(f0, f1, f2 uint8) uint8 {
	var first, last uint8
	if f0 == f1 {
		first = 1
	}
	if f1 == f2 {
		last = 2
	}
	return scfsiOfEqual[(first|last)&3]
}

var scfsiOfEqual = [4]uint8{shareNone, shareFirstTwo, shareLastTwo, shareAll}

func sideBits(f0, f1, f2 uint8) int {
	return scfsiBits + scaleFactorBits*sentCount[scfsiOf(f0, f1, f2)&3]
}

// try fills in the options of every item.
func (e *Encoder) try(items []item, price float32) {
	for i := range items {
		it := &items[i]
		it.options[0], it.count, it.code = option{cost: it.bid.loss}, 1, 0
		if it.bid.entry*hopeless < price {
			continue
		}
		it.code = max(1, it.bid.code(price)-triedClasses/2)
		holding := func(p int) uint8 {
			index := 3 - steps(e.signals[it.signal].peak[p][it.sb]+faint) - headroom
			return uint8(max(0, min(scale.Smallest-tries+1, int(index))))
		}
		h0, h1, h2 := holding(0), holding(1), holding(2)
		first, last, all := min(h0, h1), min(h1, h2), min(h0, h1, h2)
		it.sharing[0] = [parts]uint8{h0, h1, h2}
		it.sharing[1] = [parts]uint8{first, first, h2}
		it.sharing[2] = [parts]uint8{h0, last, last}
		it.sharing[3] = [parts]uint8{all, all, all}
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

// tagged returns a cost with a number from 0 to 3 in its lowest bits, so that the
// least of several is found with no branch.
func tagged(cost float32, tag uint32) uint32 { return math.Float32bits(cost)&^3 | tag }

// propose starts an item's next option, and estimates which parts had best
// share a scale factor.
func (e *Encoder) propose(it *item, price float32) {
	s, sb, o := &e.signals[it.signal], it.sb&(bands-1), &it.options[it.count]
	o.class = it.bid.row.classes[it.code&15]
	unit := 2 / float32(quantisers[o.class].steps)
	squared := func(index uint8) float32 {
		step := unit * scale.Factor[index&63]
		return step * step
	}
	// Twelve samples each err by a twelfth of the step squared, or vanish.
	cost := func(p int, square float32) float32 { return s.weight[p][sb] * smaller(square, s.energy[p][sb]) }
	h := &it.sharing[0]
	s0, s1, s2 := squared(h[0]), squared(h[1]), squared(h[2])
	first, last := larger(s0, s1), larger(s1, s2)
	all := larger(first, last)
	factor := price * float32(scaleFactorBits*it.bid.side/usualSideBits)
	head, tail := cost(0, s0), cost(2, s2)
	best := min(
		tagged(head+cost(1, s1)+tail+2*factor, 0),
		tagged(cost(0, first)+cost(1, first)+tail+factor, 1),
		tagged(head+cost(1, last)+cost(2, last)+factor, 2),
		tagged(cost(0, all)+cost(1, all)+cost(2, all), 3))
	f := &it.sharing[best&3]
	o.index[0], o.index[1], o.index[2] = f[0], f[1], f[2]
	s.set(sb, o)
}

// settle finishes the option with the best try for each scale factor.
func (e *Encoder) settle(it *item) {
	sb, o, costs := it.sb&(bands-1), &it.options[it.count], &e.plan.costs[it.signal]
	type perTry struct{ a, b, c float32 }
	of := func(p int) perTry { return perTry{costs[0][p][sb], costs[1][p][sb], costs[2][p][sb]} }
	plus := func(x, y perTry) perTry { return perTry{x.a + y.a, x.b + y.b, x.c + y.c} }
	total := it.bid.fixed
	// pick adds the cost of the best try for one scale factor, and returns that try.
	pick := func(x perTry) uint8 {
		best := min(tagged(x.a, 0), tagged(x.b, 1), tagged(x.c, 2))
		total += math.Float32frombits(best)
		return uint8(best & 3)
	}
	f0, f1, f2 := o.index[0], o.index[1], o.index[2]
	switch scfsiOf(f0, f1, f2) {
	case shareNone:
		f0, f1, f2 = f0+pick(of(0)), f1+pick(of(1)), f2+pick(of(2))
	case shareFirstTwo:
		f0 += pick(plus(of(0), of(1)))
		f1, f2 = f0, f2+pick(of(2))
	case shareLastTwo:
		f0, f1 = f0+pick(of(0)), f1+pick(plus(of(1), of(2)))
		f2 = f1
	default:
		f0 += pick(plus(plus(of(0), of(1)), of(2)))
		f1, f2 = f0, f0
	}
	o.index[0], o.index[1], o.index[2], o.cost = f0, f1, f2, total
	bits := o.class.frameBits()
	if it.signal == mixed {
		// This is image.place.
		for ch := range e.image.pan[sb] {
			pan := &e.image.pan[sb][ch]
			bits += sideBits(min(f0+pan[0], scale.Smallest), min(f1+pan[1], scale.Smallest), min(f2+pan[2], scale.Smallest))
		}
	} else {
		bits += sideBits(f0, f1, f2)
	}
	o.bits = int32(bits)
	it.count++
	it.code = (it.code + 1) & (1<<it.bid.row.nbal - 1)
}
