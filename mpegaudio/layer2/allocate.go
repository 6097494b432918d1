package layer2

import (
	"math"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/scale"
)

const mixed = 2

type option struct {
	class class
	index [parts]uint8
	bits  int
	cost  float32
}

type item struct {
	signal, sb  int
	options     [4]option
	count, pick int
}

func (it *item) chosen() *option { return &it.options[it.pick&3] }

type plan struct {
	items [2 * bands]item
	count int
	bound int
}

var noiseShare = func() (n [classes]float32) {
	for c := range n {
		s := float32(quantisers[c].steps)
		n[c] = 1.4 / (s * s)
	}
	n[1], n[2] = 0.17, 0.062
	return n
}()

func (e *Encoder) estimate(sig, sb int, row *row, price float32) (code, bits int, total float32) {
	s := &e.signals[sig]
	side, fixed := 12, float32(0)
	if sig == mixed {
		side, fixed = 24, e.image.cost[sb]
	}
	total = s.loss[sb]
	last := float32(math.MaxFloat32)
	for k := 1; k < 1<<row.nbal; k++ {
		c := row.classes[k]
		b := side + granules*int(quantisers[c].bits)
		j := fixed + s.noise[sb]*noiseShare[c] + price*float32(b)
		if j < total {
			code, bits, total = k, b, j
		}
		if j > last && k > 3 {
			break
		}
		last = j
	}
	return
}

func (e *Encoder) list(t table, bound int) {
	p := &e.plan
	p.count, p.bound = 0, bound
	for sb := range min(e.limit, len(t)) {
		if sb >= bound {
			p.items[p.count] = item{signal: mixed, sb: sb}
			p.count++
			continue
		}
		for ch := range e.channels {
			p.items[p.count] = item{signal: ch, sb: sb}
			p.count++
		}
	}
}

func (e *Encoder) findPrice(t table, room int) float32 {
	room -= t.allocationBits(e.channels, e.plan.bound)
	lo, hi := float32(-50), float32(30)
	for range 10 {
		mid := (lo + hi) / 2
		price := pow(2, mid)
		used := 0
		for i := range e.plan.count {
			it := &e.plan.items[i]
			_, b, _ := e.estimate(it.signal, it.sb, &t[it.sb], price)
			used += b
		}
		if used > room {
			lo = mid
		} else {
			hi = mid
		}
	}
	return pow(2, hi)
}

func (e *Encoder) chooseBound(t table, price float32) int {
	best, bound, sum := float32(0), bands, float32(0)
	for sb := len(t) - 1; sb >= 4; sb-- {
		sum -= price * float32(t[sb].nbal)
		if sb < e.limit {
			_, _, l := e.estimate(0, sb, &t[sb], price)
			_, _, r := e.estimate(1, sb, &t[sb], price)
			_, _, m := e.estimate(mixed, sb, &t[sb], price)
			sum += m - l - r
		}
		v := sum
		if sb == e.plan.bound {
			v -= stickyBound * price
		}
		if sb%4 == 0 && sb <= 16 && v < best {
			best, bound = v, sb
		}
	}
	return bound
}

func scfsiOf(f [parts]uint8) uint8 {
	switch {
	case f[0] == f[1] && f[1] == f[2]:
		return shareAll
	case f[0] == f[1]:
		return shareFirstTwo
	case f[1] == f[2]:
		return shareLastTwo
	}
	return shareNone
}

func (e *Encoder) indices(it *item, o *option, ch int) [parts]uint8 {
	f := o.index
	if it.signal == mixed {
		for p := range f {
			f[p] = uint8(max(0, min(scale.Smallest, int(f[p])+int(e.image.offset[it.sb][ch][p]))))
		}
	}
	return f
}

var groups = [4][parts]int{{0, 1, 2}, {0, 0, 2}, {0, 0, 0}, {0, 1, 1}}

func (e *Encoder) allocate(h mpegaudio.Header, room int) {
	t := tableFor(h)
	p := &e.plan
	joint := h.Mode == mpegaudio.JointStereo
	if !joint || p.bound == 0 {
		p.bound = bands
	}
	if joint {
		e.image.mix(&e.signals[mixed], &e.signals[0], &e.signals[1])
	}
	e.list(t, p.bound)
	price := e.findPrice(t, room)
	if joint {
		if b := e.chooseBound(t, price); b != p.bound {
			e.list(t, b)
			price = e.findPrice(t, room)
		}
		h.Mode = mpegaudio.Stereo
		if p.bound < bands {
			h.Mode, h.ModeExtension = mpegaudio.JointStereo, uint8(p.bound/4-1)
		}
	}
	room -= t.allocationBits(e.channels, p.bound)
	items := p.items[:p.count]
	var first [2 * bands]int
	for i := range items {
		it := &items[i]
		code, _, _ := e.estimate(it.signal, it.sb, &t[it.sb], price)
		first[i] = max(1, code-1)
		it.options[0] = option{cost: e.signals[it.signal].loss[it.sb]}
		it.count = 1
	}
	for k := range 3 {
		var base [2 * bands][parts]int
		var pattern [2 * bands]int
		var costs [2 * bands][6][parts]float32
		for s := range e.signals {
			clear(e.signals[s].top[:])
		}
		for i := range items {
			it := &items[i]
			s, sb := &e.signals[it.signal], it.sb
			if first[i]+k >= 1<<t[sb].nbal {
				continue
			}
			c := t[sb].classes[first[i]+k]
			it.options[it.count].class = c
			n := float32(quantisers[c].steps)
			s.top[sb] = (n - 1) / 2
			var idx [parts]int
			for p := range parts {
				idx[p] = int(max(0, min(scale.Smallest, 3-1.5*log2(s.peak[p][sb]+1e-30))))
			}
			best := float32(math.MaxFloat32)
			for pat, g := range groups {
				var f [parts]int
				j := price * 6 * float32(sentCount[pat]) * shareBias
				if it.signal == mixed {
					j *= 2
				}
				for p := range parts {
					f[p] = idx[p]
					for q := range parts {
						if g[q] == g[p] {
							f[p] = min(f[p], idx[q])
						}
					}
					st := 2 * scale.Factor[f[p]] / n
					j += s.weight[p][sb] * min(st*st, s.energy[p][sb])
				}
				if j < best || pat == 0 {
					best, base[i], pattern[i] = j, f, pat
				}
			}
		}
		for try := range int(tries) {
			for i := range items {
				it := &items[i]
				s := &e.signals[it.signal]
				for p := range parts {
					s.step[p][it.sb] = 2 * scale.Factor[min(scale.Smallest, base[i][p]+try)] / (2*s.top[it.sb] + 1)
				}
			}
			for s := range e.signals {
				e.signals[s].quantise()
			}
			for i := range items {
				it := &items[i]
				s := &e.signals[it.signal]
				for p := range parts {
					costs[i][try][groups[pattern[i]][p]] += s.weight[p][it.sb] * s.result.squared[p][it.sb]
				}
			}
		}
		for i := range items {
			it := &items[i]
			if e.signals[it.signal].top[it.sb] == 0 {
				continue
			}
			o := &it.options[it.count]
			it.count++
			for p, g := range groups[pattern[i]] {
				b := 0
				for try := range int(tries) {
					if costs[i][try][g] < costs[i][b][g] {
						b = try
					}
				}
				o.index[p] = uint8(min(scale.Smallest, base[i][p]+b))
				if g == p {
					o.cost += costs[i][b][g]
				}
			}
			o.bits = granules*int(quantisers[o.class].bits) + 2 + 6*sentCount[scfsiOf(e.indices(it, o, 0))]
			if it.signal == mixed {
				o.bits += 2 + 6*sentCount[scfsiOf(e.indices(it, o, 1))]
				o.cost += e.image.cost[it.sb]
			}
		}
	}
	for i := range items {
		it := &items[i]
		for k := range it.count {
			if o, b := &it.options[k], it.chosen(); o.cost+price*float32(o.bits) < b.cost+price*float32(b.bits) {
				it.pick = k
			}
		}
		room -= it.chosen().bits
	}
	for {
		bi, bk, best := -1, 0, float32(0)
		for i := range items {
			it := &items[i]
			c := it.chosen()
			for k := range it.count {
				o := &it.options[k]
				d := o.bits - c.bits
				if room < 0 && d < 0 {
					if v := (o.cost - c.cost) / float32(-d); bi < 0 || v < best {
						bi, bk, best = i, k, v
					}
				} else if d > 0 && d <= room {
					if v := (o.cost - c.cost) / float32(d); v < best {
						bi, bk, best = i, k, v
					}
				}
			}
		}
		if bi < 0 {
			break
		}
		it := &items[bi]
		room += it.chosen().bits
		it.pick = bk
		room -= it.chosen().bits
	}
	e.side.start(h)
	for s := range e.signals {
		clear(e.signals[s].top[:])
		clear(e.signals[s].was[:])
	}
	for i := range items {
		it := &items[i]
		o, s := it.chosen(), &e.signals[it.signal]
		if o.class == 0 {
			continue
		}
		n := float32(quantisers[o.class].steps)
		s.top[it.sb] = (n - 1) / 2
		for p := range parts {
			s.step[p][it.sb] = 2 * scale.Factor[o.index[p]] / n
		}
		for ch := range e.channels {
			if it.signal == ch || it.signal == mixed {
				f := e.indices(it, o, ch)
				e.signals[ch].was[it.sb] = true
				e.side.class[ch][it.sb], e.side.scaleFactor[ch][it.sb], e.side.scfsi[ch][it.sb] = o.class, f, scfsiOf(f)
			}
		}
	}
	for s := range e.signals {
		e.signals[s].quantise()
		r := &e.signals[s].result
		copy(r.errors[:order], r.errors[slots:])
	}
}
