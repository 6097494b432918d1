package layer2

import "cmp"

// A level is a scale factor turned round, so that more is louder: 63 less the
// index, in steps of 2 dB. Level 0 is a sub-band that was not sent.
type level = int

const (
	loudest = 63
	// leap is how far a scale factor may rise above everything near it.
	leap = 5
	// skirt is how far a sub-band's level vouches for those beside it.
	skirt = 6
	// jagged is a difference between two neighbours' changes that sound seldom makes.
	jagged = 14
	// wrecked is the number of jagged places at which nothing in a frame is believed.
	wrecked = 4
	// ceilingHold is the number of frames in which the ceiling falls one step.
	ceilingHold = 64
)

// levels remembers recent scale factors, to judge those of a damaged frame.
type levels struct {
	heard   [2][bands]uint8 // the last frame's loudest part, as played
	claimed [2][bands]uint8 // and as received
	ceiling level           // the loudest of late, in any sub-band
	held    int
}

func (s *side) level(ch, sb, part int) level {
	if sb < 0 || sb >= bands || s.class[ch][sb] == 0 {
		return 0
	}
	return loudest - level(s.scaleFactor[ch][sb][part])
}

func (s *side) peaks(to *[2][bands]uint8) (top uint8) {
	*to = [2][bands]uint8{}
	for ch := range s.channels {
		for sb, c := range s.class[ch][:len(s.table)] {
			if f := &s.scaleFactor[ch][sb]; c != 0 {
				to[ch][sb] = loudest - min(f[0], f[1], f[2])
				top = max(top, to[ch][sb])
			}
		}
	}
	return top
}

// follow takes note of a frame, and first repairs it if it may be damaged.
func (l *levels) follow(s *side, damaged bool) {
	if damaged {
		received := *s
		l.repair(s, &received)
		received.peaks(&l.claimed)
	}
	top := level(s.peaks(&l.heard))
	if !damaged {
		l.claimed = l.heard
	}
	if l.held++; top >= l.ceiling || l.held >= ceilingHold {
		l.ceiling, l.held = max(top, l.ceiling-1), 0
	}
}

// repair turns down the scale factors of s that nothing else in the received
// frame, or in the one before, bears out. Too quiet a one does little harm.
func (l *levels) repair(s, received *side) {
	trust := l.jaggedPlaces(received) < wrecked
	for ch := range s.channels {
		for sb, c := range s.class[ch] {
			if c == 0 {
				continue
			}
			f := &s.scaleFactor[ch][sb]
			for part, own := range sent[s.scfsi[ch][sb]] {
				if !own {
					f[part] = f[part-1]
					continue
				}
				likely, limit := l.judge(received, ch, sb, part, trust)
				f[part] = mend(f[part], likely, limit)
			}
		}
	}
}

// rise returns how far a sub-band has risen since the last frame, if it is in both.
func (l *levels) rise(s *side, ch, sb, part int) (steps int, known bool) {
	now := s.level(ch, sb, part)
	if now == 0 || l.heard[ch][sb] == 0 {
		return 0, false
	}
	return now - level(l.heard[ch][sb]), true
}

// jaggedPlaces counts neighbours that have changed very differently.
func (l *levels) jaggedPlaces(s *side) (n int) {
	for ch := range s.channels {
		for sb := 1; sb < len(s.table); sb++ {
			for part := range parts {
				a, okA := l.rise(s, ch, sb-1, part)
				b, okB := l.rise(s, ch, sb, part)
				if okA && okB && max(a-b, b-a) >= jagged {
					n++
					break
				}
			}
		}
	}
	return n
}

// judge returns the level that one scale factor would be expected to have, and
// the highest that can be believed.
func (l *levels) judge(s *side, ch, sb, part int, trust bool) (likely, limit level) {
	v, before := s.level(ch, sb, part), level(l.heard[ch][sb])
	// The same claim twice running is no accident.
	if claimed := level(l.claimed[ch][sb]); max(v-claimed, claimed-v) <= 1 {
		before = max(before, claimed)
	}
	if !trust {
		return before, before
	}
	// same is the loudest that other scale factors put this very sub-band.
	same, field := before, &fieldOfPart[s.scfsi[ch][sb]]
	var beside level
	for p := range parts {
		if field[p] != field[part] {
			same = max(same, s.level(ch, sb, p))
			continue
		}
		for _, n := range [...]struct{ ch, sb int }{{ch, sb - 1}, {ch, sb + 1}, {1 - ch, sb}, {ch, sb - 2}, {ch, sb + 2}} {
			beside = max(beside, s.level(n.ch, n.sb, p))
			if steps, known := l.rise(s, n.ch, n.sb, p); known && before > 0 {
				same = max(same, before+steps)
			}
		}
	}
	if before == 0 {
		same = max(same, beside)
	}
	return cmp.Or(before, same), min(max(same, beside-skirt)+leap, max(same, l.ceiling)+1)
}

// mend returns an index whose level is within limit. One that is only just over
// may well be right, and is moved least. Otherwise one wrong bit is the likeliest cause.
func mend(index uint8, likely, limit level) uint8 {
	v := loudest - level(index)
	if v <= limit {
		return index
	}
	best := limit
	for bit := uint8(32); bit >= 4 && v > limit+2; bit >>= 1 {
		was := v - level(bit)
		if index&bit == 0 && was <= limit && max(was-likely, likely-was) < max(best-likely, likely-best) {
			best = was
		}
	}
	return uint8(loudest - best)
}
