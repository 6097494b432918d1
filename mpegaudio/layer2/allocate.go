package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio"
)

// A plan is the working of one frame's bit allocation.
type plan struct {
	costs [mixed + 1][tries]perPart
	bids  [mixed + 1][bands]bid
	items [2 * bands]item
	count int
	bound int // the first sub-band in intensity stereo, or bands
	// regret is the bits that each bound would have saved of late, by bound/boundStep.
	// The first stands for plain stereo.
	regret perBound
	frames int // counted only at the start
}

// list names the sub-bands to be coded, and returns the bits of their allocation field.
func (e *Encoder) list(t table, bound int) int {
	p := &e.plan
	p.count, p.bound = 0, bound
	for sb := range e.limit {
		from, to := 0, e.channels
		if sb >= bound {
			from, to = mixed, mixed+1
		}
		for s := from; s < to; s++ {
			it := &p.items[p.count]
			it.signal, it.sb, it.bid = s, sb, &p.bids[s][sb]
			p.count++
		}
	}
	return t.allocationBits(e.channels, bound)
}

// allocate spends room bits, fills in e.side and quantises the samples.
func (e *Encoder) allocate(h mpegaudio.Header, room int) {
	t, p := tableFor(h), &e.plan
	e.setLimit(t)
	joint := h.Mode == mpegaudio.JointStereo
	if joint {
		e.image.mix(&e.signals[mixed], &e.signals[0], &e.signals[1], e.limit)
	}
	for sb := range e.limit {
		for ch := range e.channels {
			e.makeBid(&p.bids[ch][sb], ch, sb, &t[sb])
		}
		if joint && sb >= boundStep {
			e.makeBid(&p.bids[mixed][sb], mixed, sb, &t[sb])
		}
	}
	// The price and the bound depend on each other: start from the last bound.
	left := room - e.list(t, p.bound)
	price := e.findPrice(left)
	if joint {
		bound := e.chooseBound(t, price)
		// Players name a stream by its first header, and ffmpeg takes that frame
		// for junk unless the second agrees with it.
		if p.frames < 2 {
			bound, p.frames = min(bound, highestBound), p.frames+1
		}
		if bound != p.bound {
			left = room - e.list(t, bound)
			price = e.findPrice(left)
		}
		h.Mode = mpegaudio.Stereo
		if p.bound < bands {
			h.Mode, h.ModeExtension = mpegaudio.JointStereo, uint8(p.bound/boundStep-1)
		}
	}
	items := p.items[:p.count]
	e.try(items, price)
	choose(items, price, int32(left))
	e.commit(h, items)
}

// A move is a change of one item's option, and the cost that it adds for each
// bit that it frees or takes.
type move struct {
	rate float32
	bits int32
	to   int
}

// cheapestMove looks among the moves that add from least to most bits.
func (it *item) cheapestMove(least, most int32) move {
	m, now := move{rate: math.MaxFloat32}, it.chosen()
	for k := range it.options[:it.count] {
		o := &it.options[k]
		if bits := o.bits - now.bits; bits >= least && bits <= most {
			if rate := (o.cost - now.cost) / float32(max(bits, -bits)); rate < m.rate || m.bits == 0 {
				m = move{rate, bits, k}
			}
		}
	}
	return m
}

// choose picks each item's best option at the price, then gives up what is
// missed least until they fit in room, and then fills what is left.
func choose(items []item, price float32, room int32) {
	for i := range items {
		it := &items[i]
		it.pick = 0
		best := it.options[0].cost
		for k := 1; k < it.count; k++ {
			if total := it.options[k].cost + price*float32(it.options[k].bits); total < best {
				it.pick, best = k, total
			}
		}
		room -= it.chosen().bits
	}
	var store [2 * bands]move
	moves := store[:len(items)]
	cheapest := func() (best int) {
		rate := float32(math.MaxFloat32)
		for i := range moves {
			if moves[i].rate < rate {
				best, rate = i, moves[i].rate
			}
		}
		return best
	}
	for i := 0; i < len(items) && room < 0; i++ {
		moves[i] = items[i].cheapestMove(math.MinInt32, -1)
	}
	for room < 0 {
		i := cheapest()
		items[i].pick, room = moves[i].to, room-moves[i].bits
		moves[i] = items[i].cheapestMove(math.MinInt32, -1)
	}
	for i := range items {
		moves[i] = items[i].cheapestMove(1, room)
	}
	for i := cheapest(); moves[i].rate < 0; i = cheapest() {
		items[i].pick, room = moves[i].to, room-moves[i].bits
		for k := range moves {
			if k == i || moves[k].bits > room {
				moves[k] = items[k].cheapestMove(1, room)
			}
		}
	}
}

// commit writes the choices into e.side, and quantises with them.
func (e *Encoder) commit(h mpegaudio.Header, items []item) {
	e.side.start(h)
	for s := range e.signals {
		e.signals[s].rest()
		e.signals[s].sounding = [bands]bool{}
	}
	for i := range items {
		it := &items[i]
		o, sb := it.chosen(), it.sb
		if o.class == 0 {
			continue
		}
		e.signals[it.signal].set(sb, o)
		for ch := range e.channels {
			f := o.index
			if it.signal == mixed {
				f = e.image.place(f, ch, sb)
			} else if it.signal != ch {
				continue
			}
			e.side.class[ch][sb], e.side.scaleFactor[ch][sb], e.side.scfsi[ch][sb] = o.class, f, scfsiOf(f[0], f[1], f[2])
			e.signals[ch].sounding[sb] = true
		}
	}
	for s := range e.signals {
		e.signals[s].finish()
	}
}
