package layer2

import "math"

// Bits are shared out at a price: each sub-band takes them for as long as one
// saves more cost than that. This file finds the price from estimates.

const (
	// mixed is the number of the intensity signal, after the two channels.
	mixed = 2
	// usualSideBits is what a channel's scfsi and scale factors take on average.
	usualSideBits = 12
	// Prices are told apart to a quarter of an octave, from 2^-44 to 2^20.
	priceShift, lowestPrice, prices = 21, 4 * (127 - 44), 256
)

// noiseShare estimates the share of a signal's energy that each class gets wrong.
var noiseShare = func() (n [classes]float32) {
	for c, q := range quantisers {
		n[c] = 1.4 / float32(q.steps) / float32(q.steps)
	}
	n[1], n[2] = 0.17, 0.062
	return n
}()

func (c class) frameBits() int { return granules * int(quantisers[c].bits) }

// A bid estimates what bits are worth to one sub-band of one signal.
type bid struct {
	row   *row
	noise float32 // the cost of an error as strong as the signal
	loss  float32 // of sending nothing
	fixed float32 // of sending anything
	side  int     // bits
	// The sub-band is worth sending below a price of entry, with code first or more.
	entry float32
	first int
}

func (e *Encoder) makeBid(b *bid, sig, sb int, r *row) {
	s := &e.signals[sig]
	*b = bid{row: r, loss: s.loss[sb], side: usualSideBits, first: 1}
	b.noise = s.weight[0][sb]*s.energy[0][sb] + s.weight[1][sb]*s.energy[1][sb] + s.weight[2][sb]*s.energy[2][sb]
	if sig == mixed {
		b.fixed, b.side = e.image.cost[sb], 2*usualSideBits
	}
	for code := 1; code < 1<<r.nbal; code++ {
		c := r.classes[code&15]
		worth := (b.loss - b.fixed - b.noise*noiseShare[c]) / float32(b.side+c.frameBits())
		if worth > b.entry {
			b.entry, b.first = worth, code
		} else if b.entry > 0 {
			break
		}
	}
}

// code returns the best allocation code other than 0 at a price.
func (b *bid) code(price float32) int {
	code := b.first
	for b.noise*b.row.saving[code&15] > price {
		code++
	}
	return code
}

// total returns the least sum of cost and the price of the bits.
func (b *bid) total(price float32) float32 {
	if b.entry <= price {
		return b.loss
	}
	c := b.row.classes[b.code(price)&15]
	return b.fixed + b.noise*noiseShare[c] + price*float32(b.side+c.frameBits())
}

func priceRank(price float32) int {
	return min(int(math.Float32bits(price)>>priceShift)-lowestPrice, prices-1)
}

// findPrice returns the price at which the planned sub-bands just overfill room.
func (e *Encoder) findPrice(room int) float32 {
	var demand [prices]int32
	for i := range e.plan.count {
		b := e.plan.items[i].bid
		bits, had := b.side, 0
		for code, rank := b.first, priceRank(b.entry); rank >= 0; code++ {
			bits += b.row.classes[code&15].frameBits() - had
			demand[rank] += int32(bits)
			bits, had = 0, b.row.classes[code&15].frameBits()
			rank = min(rank, priceRank(b.noise*b.row.saving[code&15]))
		}
	}
	rank := prices - 1
	for ; rank > 0; rank-- {
		room -= int(demand[rank])
		if room < 0 {
			break
		}
	}
	return math.Float32frombits(uint32(rank+lowestPrice)<<priceShift | 1<<(priceShift-1))
}

type perBound = [highestBound/boundStep + 1]float32

// boundSavings returns the bits that each intensity bound is worth over plain stereo.
func (e *Encoder) boundSavings(t table, price float32) (savings perBound) {
	var sum float32
	bids := &e.plan.bids
	for sb := len(t) - 1; sb >= boundStep; sb-- {
		sum += price * float32(t[sb].nbal)
		if sb < e.limit {
			saved := bids[0][sb].total(price) + bids[1][sb].total(price) - bids[mixed][sb].total(price)
			if saved < 0 {
				saved *= 1 + antiPhaseCost*e.image.opposition[sb]
			}
			// A sub-band that stereo would not send either has no width to lose.
			if max(bids[0][sb].entry, bids[1][sb].entry) > price {
				saved -= e.image.narrowing[sb]
			}
			sum += saved
		}
		if sb%boundStep == 0 && sb <= highestBound {
			savings[sb/boundStep] = sum / price
		}
	}
	return savings
}

// chooseBound returns the intensity bound, or bands for plain stereo. Each change
// moves the image, so a small advantage must last, while a large one tells at once.
func (e *Encoder) chooseBound(t table, price float32) int {
	p, savings := &e.plan, e.boundSavings(t, price)
	now := p.bound % bands / boundStep
	best := now
	for i, saving := range savings {
		p.regret[i] = max(0, memory*p.regret[i]+saving-savings[now])
		if p.regret[i] > max(patience, p.regret[best]) {
			best = i
		}
	}
	if best != now {
		p.regret = perBound{}
	}
	if best == 0 {
		return bands
	}
	return best * boundStep
}
