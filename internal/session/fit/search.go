package fit

import (
	"cmp"

	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

const (
	// enoughEvidence, in rsfec's measure, makes a false layout a matter of about
	// one search in 200,000, after which the CRC must still hold.
	enoughEvidence = 32
	// loyalty keeps a layout that has served from losing to one that explains away
	// a single error.
	loyalty = 17
	// maxBehind bounds what is held against a style.
	maxBehind = 1000
	// After freeSearches that found nothing new, the pause between searches
	// doubles, up to 1<<maxDoublings frames.
	freeSearches, maxDoublings = 8, 10
)

// A search tries one frame against every layout, to find the sender's. It is
// made only when the layout in use fails, and ever more seldom while in vain.
type search struct {
	// due is the position before which no search is made.
	due       int64
	fruitless int

	// behind holds the evidence by which each style has lost so far. One frame often
	// suits several alike, and those are all in the running until another parts them.
	behind [styles]int
	taught bool

	// at is the position of the frame's header, and usual the plan that wins a tie.
	at    int64
	usual *Plan
	// loyal says that usual has served for some frames.
	loyal bool
	// least is the shortest that the frame can be.
	least int
	// named is the mode that BAS gives, if any.
	named rsfec.Mode
	// scores holds the most evidence that this frame gives each style.
	scores [styles]int

	// The best so far, if found. plan is the place for its guess to point at.
	found    bool
	plan     Plan
	best     guess
	evidence int

	candidate trial
}

// styles counts the combinations that style numbers.
const styles = 2 * 4 * 4 * 3

// style numbers what a dialect keeps from one layout to the next.
func style(d Dialect) int {
	n := (int(d.Prefix)*4+int(d.Extent))*3 + int(d.Order)
	if d.After {
		n += styles / 2
	}
	return n
}

// shown reports whether the frame alone was enough for what was found.
func (c *search) shown() bool { return c.scores[style(c.plan.Dialect)] >= enoughEvidence }

// done sets when the next search may be made, in a stream of units of mean bits.
func (c *search) done(mean int64, news bool) {
	c.fruitless = min(c.fruitless+1, freeSearches+maxDoublings)
	if news {
		c.fruitless = 0
	}
	c.due = c.at + mean/3
	if c.fruitless >= freeSearches {
		c.due += mean << (c.fruitless - freeSearches)
	}
}

// trySearch returns the trial of a frame in the layout that a search finds, if that is
// valid and no worse than its rival, which may be nil.
func (s *Synchroniser) trySearch(h mpegaudio.Header, at int64, model uint32, signalled change, rival *trial) (*trial, outcome) {
	if r := s.findLayout(h, at, model, signalled); r != found {
		return nil, r
	}
	g := s.search.best
	g.next = farHeader
	if next := g.end() + 8*int64(g.plan.lead()); s.holds(next, mpegaudio.HeaderSize) {
		g.next = min(distance(s.word(next), model), farHeader)
	}
	s.work.run(&s.window, g, model)
	if !s.work.valid || s.work.undone || rival != nil && rival.outdoes(s.work) {
		return nil, nothing
	}
	s.best, s.work = s.work, s.best
	if p := s.best.plan; p.codedPrefix() > 0 {
		p.Dialect.Level = s.best.unit[s.best.offset()-1] // as repaired
	}
	s.best.shown = s.search.shown()
	return s.best, found
}

// findLayout searches the frame whose header is at a position and should resemble
// model. If it is found, s.search.best is the guess.
func (s *Synchroniser) findLayout(h mpegaudio.Header, at int64, model uint32, signalled change) outcome {
	bare := s.planFor(h, signalled.rate, rsfec.Mode0, Ancillary)
	if h.BitRate == 0 {
		bare.Method = Free
	}
	period, r := s.period(&bare, at, model)
	if r == waiting {
		return waiting
	}
	gap := 0
	if h.BitRate != 0 && (period == 0 || period >= 8*h.FrameSize()) {
		gap, r = s.gapAfter(&bare, h, at, model)
		if r == nothing && s.running && s.plan.Method == Switching {
			gap = s.plan.overhead() // the next header is damaged, or there is none
		}
		if r == waiting {
			return waiting
		}
	}

	c := &s.search
	c.at, c.usual, c.named = at, &s.plan, rsfec.Mode(max(signalled.fec, 0))
	c.found, c.scores, c.loyal = false, [styles]int{}, s.borne >= settling/2
	c.least = max(smallestFrame, s.leastSize(h, at))
	switched := bare
	switched.Method, switched.Dialect.ByBits = Switching, false
	if gap > 0 && s.prefersSwitching(h) {
		c.tryAll(&s.window, &switched, h, gap)
	}
	if period > 0 {
		c.tryAll(&s.window, &bare, h, period)
	}
	if gap > 0 && !s.prefersSwitching(h) {
		c.tryAll(&s.window, &switched, h, gap)
	}
	news := c.found && c.plan.Dialect != s.learnt.dialectFor(c.plan.Format)
	c.done(8*int64(bare.short()), news)
	if !c.found {
		return nothing
	}
	if c.shown() {
		c.taught = true
		for i, score := range c.scores {
			c.behind[i] = min(c.behind[i]+max(c.scores[style(c.plan.Dialect)]-score, 0), maxBehind)
		}
		c.behind[style(c.plan.Dialect)] = 0
	}
	return found
}

// period returns the bits from the header at a position to the next, if they are
// as many as a cut or free format unit may have, and else 0. It sets p.Dialect.ByBits if
// the answer decides that.
func (s *Synchroniser) period(p *Plan, at int64, model uint32) (bits int, r outcome) {
	octets, exact := p.short(), 8*p.scaled(p.LineRate)/p.SampleRate
	if !s.reach(at + 8*int64(octets+1+mpegaudio.HeaderSize)) {
		return 0, waiting
	}
	lengths := []int{8 * octets, 8*octets + 8, exact, exact + 1}
	if p.Method == Free || p.scaled(p.LineRate)%p.SampleRate == 0 {
		lengths = lengths[:2]
	}
	nearest := nearHeader + 1
	for _, n := range lengths {
		if d := distance(s.word(at+int64(n)), model); d < nearest {
			bits, nearest = n, d
		}
	}
	if bits > 0 {
		p.Dialect.ByBits = bits%8 != 0 || p.Dialect.ByBits && (bits == exact || bits == exact+1)
	}
	return bits, found
}

// gapAfter returns the octets between a whole frame and the next header, or 0.
func (s *Synchroniser) gapAfter(p *Plan, h mpegaudio.Header, at int64, model uint32) (octets int, r outcome) {
	r, nearest := nothing, nearHeader
	for gap := 0; gap < 4*p.mostWords()+2 && nearest > 0; gap++ {
		next := at + 8*int64(h.FrameSize()+gap)
		if !s.reach(next + 8*mpegaudio.HeaderSize) {
			return 0, waiting
		}
		if d := distance(s.word(next), model); d < nearest {
			octets, r, nearest = gap, found, d
		}
	}
	return octets, r
}

// tryAll weighs every layout under one method. spacing is the gap in octets for
// Switching, and otherwise the period in bits.
func (c *search) tryAll(w *window, bare *Plan, h mpegaudio.Header, spacing int) {
	for _, after := range [...]bool{false, true} {
		for prefix := NoPrefix; prefix <= InCode; prefix++ {
			if bare.Method == Switching && spacing%4 != min(int(prefix), 1) {
				continue
			}
			p := *bare
			p.Dialect = Dialect{After: after, Prefix: prefix, ByBits: bare.Dialect.ByBits}
			for words := 1; words <= p.mostWords(); words++ {
				p.Layout, p.FEC = rsfec.Layout{Words: words}, rsfec.Mode2
				g := guess{plan: &p, start: c.at - 8*int64(p.lead()), size: h.FrameSize(), padding: h.Padding}
				if p.Method != Switching {
					g.setBits(spacing - 8*p.overhead())
				}
				if g.size < c.least || h.BitRate != 0 && g.size > h.FrameSize() || !w.holds(g.start, int(g.end()-g.start)/8+1) {
					continue
				}
				c.tryEqual(w, &p, g)
				if h.Layer == mpegaudio.LayerII && words <= mostUnequalWords && prefix != InCode {
					c.tryUnequal(w, &p, g)
				}
			}
		}
	}
}

// tryEqual weighs the layouts of modes 2 and 3 for a guess.
func (c *search) tryEqual(w *window, p *Plan, g guess) {
	last := AsSent
	if p.Method == Ancillary {
		last = WholeFrame
	}
	for p.Dialect.Extent = AsSent; p.Dialect.Extent <= last; p.Dialect.Extent++ {
		if !p.holdsFrame(g.size, g.padding) {
			continue
		}
		parity, coded := c.load(w, g)
		layout, _ := p.code(g.size, g.padding)
		for layout.Order = range rsfec.Grouped + 1 {
			c.weigh(w, g, layout, layout.Evidence(parity, coded))
		}
	}
	p.Dialect.Extent = AsSent
}

// tryUnequal weighs the layouts of mode 1 for a guess.
func (c *search) tryUnequal(w *window, p *Plan, g guess) {
	if g.size+p.overhead() > maxUnit {
		return
	}
	p.FEC = rsfec.Mode1
	parity, coded := c.load(w, g)
	layout := rsfec.Layout{Words: p.Layout.Words, Start: 2}
	for layout.Order = range rsfec.Grouped + 1 {
		var evidence int
		layout.Length, evidence = layout.FindLength(parity, coded)
		c.weigh(w, g, layout, evidence)
	}
}

func (c *search) load(w *window, g guess) (parity, coded []byte) {
	c.candidate.guess = g
	unit, _ := c.candidate.load(w)
	n := g.plan.Layout.ParitySize()
	return unit[:n], unit[n:]
}

// rarity ranks dialects that suit a frame alike. An octet of zeros or ones before
// the parity is more likely the end of a frame, or idle line, than a prefix.
func rarity(d Dialect) int {
	if d.Prefix == BeforeParity && (d.Level == 0 || d.Level == 0xFF) {
		return int(WholeFrame) + 1
	}
	return int(d.Extent)
}

// weigh keeps a layout if it has the most evidence so far.
func (c *search) weigh(w *window, g guess, l rsfec.Layout, evidence int) {
	if evidence < 0 {
		return
	}
	f := g.plan.Format
	f.Dialect.Order = l.Order
	own, best := style(f.Dialect), style(c.plan.Dialect)
	c.scores[own] = max(c.scores[own], evidence)
	inTheRunning := c.taught && c.behind[own] == 0 && l.Words == c.usual.Layout.Words && f.FEC >= rsfec.Mode2 && c.usual.FEC >= rsfec.Mode2
	if evidence < enoughEvidence && !inTheRunning {
		return
	}
	if g.plan.prefixSize() > 0 {
		f.Dialect.Level = byte(w.word(g.prefix()) >> 24)
	}
	usual := style(c.usual.Dialect)
	if c.loyal && own == usual && l.Words == c.usual.Layout.Words {
		evidence += loyalty
		f.Dialect.Level = c.usual.Dialect.Level
	}
	if c.found {
		rank := cmp.Or(evidence-c.evidence, c.behind[best]-c.behind[own])
		if rank < 0 || rank == 0 && (best == usual || own != usual && rarity(f.Dialect) >= rarity(c.plan.Dialect)) {
			return
		}
	}
	// Between modes 2 and 3 there is only the redundancy to go by, or BAS.
	switch {
	case f.FEC == rsfec.Mode1:
	case c.named >= rsfec.Mode2:
		f.FEC = c.named
	case l.Words*72 > g.size:
		f.FEC = rsfec.Mode3
	}
	ours := plan(f, g.plan.rates).Layout
	if l.Words != ours.Words {
		f.Dialect.Words = l.Words
	}
	if f.FEC == rsfec.Mode1 && l.Length != ours.Length {
		f.Dialect.Covered = l.Length
	}
	c.plan, c.best, c.evidence = plan(f, g.plan.rates), g, evidence
	c.best.plan, c.found = &c.plan, true
}
