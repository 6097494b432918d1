package layer2

// A level is a scale factor turned round, so that more is louder: 63 less the
// index, in steps of 2 dB. Level 0 is a sub-band that was not sent.
type level = int

const (
	loudest = 63
	// leap is how far a scale factor may rise above what its witnesses say.
	leap = 7
	// skirt is how far below a neighbour's level its word always holds good.
	skirt = 3
	// jagged is a step between neighbours that sound seldom makes of a sudden.
	jagged = 12
	// collapse is a fall within 8 ms that no room allows. If the sub-band below,
	// or the whole, falls to within gated of it, the sound was switched off.
	collapse, gated = 14, 8
	// wrecked is the number of oddities at which nothing in a frame is believed.
	wrecked = 4
	// tower is how far a new loudest level may stand above all the sub-bands below it.
	tower = 7
	// ceilingHold is the number of frames in which the ceiling falls one step.
	ceilingHold = 64
)

// A profile sums up a frame: each sub-band's loudest part, and its last.
type profile struct {
	peak, final [2][bands]uint8
	top         uint8
}

func (p *profile) take(s *side) {
	*p = profile{}
	var top uint
	for ch := range s.channels {
		peaks, finals, factors := &p.peak[ch], &p.final[ch], &s.scaleFactor[ch]
		for sb, c := range s.class[ch][:len(s.table)] {
			// Neither which sub-bands are sent nor which part is loudest can be foreseen.
			f, sent := &factors[sb], uint(-int(c)>>8)
			peak := (loudest - min(uint(f[0]), uint(f[1]), uint(f[2]))) & sent
			peaks[sb], finals[sb], top = uint8(peak), (loudest-f[2])&uint8(sent), max(top, peak)
		}
	}
	p.top = uint8(top)
}

// levels remembers recent scale factors, to judge those of a damaged frame.
// Sound that rises does so in several sub-bands, parts or channels together;
// an error has no such witnesses. Too quiet a value does little harm, and stays.
type levels struct {
	heard, claimed profile // the last frame as played, and as received
	ceiling        level   // the loudest of late, in any sub-band
	held           int
	channels       int // of the last frame
}

// follow takes note of a frame, and first repairs it if it may be damaged.
func (l *levels) follow(s *side, damaged bool) {
	if s.channels > l.channels {
		// A listener has had the one channel in both ears.
		for _, p := range [...]*profile{&l.heard, &l.claimed} {
			p.peak[1], p.final[1] = p.peak[0], p.final[0]
		}
	}
	l.channels = s.channels
	if damaged {
		c := inquiry{levels: l, received: *s, firstOdd: bands}
		c.now.take(s)
		c.repair(s)
		l.heard.take(s)
		l.claimed = c.now
	} else {
		l.heard.take(s)
		l.claimed = l.heard
	}
	if l.held++; level(l.heard.top) >= l.ceiling || l.held >= ceilingHold {
		l.ceiling, l.held = max(level(l.heard.top), l.ceiling-1), 0
	}
}

// An inquiry weighs one frame against itself and the past.
type inquiry struct {
	*levels
	received side
	now      profile
	oddities int
	firstOdd int // the lowest sub-band with an oddity
	attack   bool
}

func (c *inquiry) level(ch, sb, part int) level {
	return loudest - level(c.received.scaleFactor[ch][sb][part])
}

func abs(x int) int { return max(x, -x) }

func (c *inquiry) repair(s *side) {
	for ch := range s.channels {
		c.countOddities(ch)
	}
	c.attack = c.isAttack()
	if c.ceiling == 0 && c.oddities == 0 {
		return // the first sound sets the scale
	}
	for ch := range s.channels {
		var below level // the loudest so far, once repaired
		for sb, class := range s.class[ch] {
			if class == 0 {
				continue
			}
			record := loudest
			if below > 0 {
				record = below + tower
			}
			f, field := &s.scaleFactor[ch][sb], &fieldOfPart[s.scfsi[ch][sb]]
			for part := range parts {
				if part > 0 && field[part] == field[part-1] {
					f[part] = f[part-1]
					continue
				}
				v := c.judge(ch, sb, part, record)
				f[part], below = uint8(loudest-v), max(below, v)
			}
		}
	}
}

// countOddities looks for what random bits do and sound does not.
func (c *inquiry) countOddities(ch int) {
	below, fallBelow := -1, [parts]int{}
	for sb, class := range c.received.class[ch] {
		if class == 0 {
			continue
		}
		last := level(c.heard.final[ch][sb])
		for part := range parts {
			v := c.level(ch, sb, part)
			fall := max(0, last-v)
			if v == 0 || fall > collapse && fall > max(fallBelow[part], level(c.heard.top)-level(c.now.top))+gated {
				c.note(sb)
			}
			last, fallBelow[part] = v, fall
		}
		if below >= 0 && c.now.breaksWith(&c.heard, ch, below, sb) && c.now.breaksWith(&c.claimed, ch, below, sb) {
			c.note(sb)
		}
		below = sb
	}
}

func (c *inquiry) note(sb int) { c.oddities, c.firstOdd = c.oddities+1, min(c.firstOdd, sb) }

// isAttack reports that most sub-bands have risen, which may well change the
// shape of the spectrum.
func (c *inquiry) isAttack() bool {
	var both, risen int
	for ch := range c.now.peak {
		for sb, now := range c.now.peak[ch] {
			if was := c.heard.peak[ch][sb]; now > 0 && was > 0 {
				both++
				if now >= was+skirt {
					risen++
				}
			}
		}
	}
	return risen > wrecked && 3*risen >= 2*both
}

// breaksWith reports a jagged step between two sub-bands that was not there
// before. With no past to go by, only a step up counts: most spectra fall.
func (p *profile) breaksWith(past *profile, ch, below, sb int) bool {
	step := level(p.peak[ch][sb]) - level(p.peak[ch][below])
	if past.peak[ch][sb] == 0 || past.peak[ch][below] == 0 {
		return step >= jagged
	}
	return abs(step) >= jagged && abs(step-level(past.peak[ch][sb])+level(past.peak[ch][below])) >= jagged
}

// judge returns the level to play for one scale factor. It may go above the
// ceiling, as far as record, only if nothing is odd, or in an attack below
// all that is odd.
func (c *inquiry) judge(ch, sb, part int, record level) level {
	v, before := c.level(ch, sb, part), level(c.heard.peak[ch][sb])
	// A sub-band that is newly sent was probably no louder than those below it.
	for below := sb - 1; before == 0 && below >= 0; below-- {
		before = max(0, level(c.heard.peak[ch][below])-skirt)
	}
	// Much the same claim twice running is no accident.
	if claimed := level(c.claimed.peak[ch][sb]); abs(v-claimed) <= skirt {
		before = max(before, min(v, claimed))
	}
	top := max(c.ceiling, before)
	if c.oddities >= wrecked {
		return min(mend(v, before, before+2), top)
	}
	borne, outright := c.witnesses(ch, sb, part, before)
	likely := max(before, borne)
	limit := likely + leap
	if c.oddities == 0 || c.attack && sb < c.firstOdd {
		limit = max(limit, outright+leap)
		reach := 1
		if c.attack {
			reach += skirt
		}
		top = max(top, min(borne+reach, outright+reach, record))
	}
	return min(mend(v, likely, limit), top+1)
}

// witnesses returns the highest level that two others in the frame vouch for,
// and the highest that one of them comes near outright.
func (c *inquiry) witnesses(ch, sb, part int, before level) (second, outright level) {
	var first level
	vouch := func(w level) { first, second = max(first, w), max(second, min(first, w)) }
	field := &fieldOfPart[c.received.scfsi[ch][sb]]
	for p := range parts {
		if w := c.level(ch, sb, p); field[p] != field[part] {
			outright = max(outright, w)
			// Close agreement counts double.
			if vouch(w); abs(w-c.level(ch, sb, part)) <= 2 {
				vouch(w)
			}
		}
	}
	hear := func(nch, nsb, distance int) {
		w := level(c.now.peak[nch][nsb])
		outright = max(outright, w+skirt*distance)
		// A neighbour speaks through the shape that the spectrum had.
		if was := level(c.heard.peak[nch][nsb]); was > 0 && before > 0 {
			w += max(before-was, -skirt)
		}
		vouch(w)
	}
	if c.now.peak[1-ch][sb] != 0 {
		hear(1-ch, sb, 0)
	}
	// The neighbours are the two nearest on each side that were sent.
	for _, way := range [...]int{-1, 1} {
		for n, found := sb+way, 0; n >= 0 && n < bands && found < 2; n += way {
			if c.now.peak[ch][n] != 0 {
				found++
				hear(ch, n, found)
			}
		}
	}
	return second, outright
}

// mend brings a level within limit. One that is only just over may well be
// right, and is moved least. Otherwise one wrong bit is the likeliest cause.
func mend(v, likely, limit level) level {
	best := min(v, limit)
	for bit := 32; bit >= 4 && v > limit+2; bit >>= 1 {
		if was := v &^ bit; was <= limit && abs(was-likely) < abs(best-likely) {
			best = was
		}
	}
	return best
}
