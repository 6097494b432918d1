package g704

import "math/bits"

const (
	// window is the frames that a judgement of alignment looks at. A file can be
	// read ahead, so the frames that show alignment are not lost to finding it,
	// as they are to a framer that follows G.706.
	window = 240
	// Alignment holds while at most one framing bit in tolerance is wrong. That
	// is enough for chance to imitate a T1 less than once in 10^12 searches, and
	// too few for an E1 multiframe out of step.
	tolerance = 48
	// searchStep is the frames given up when a search fails.
	searchStep = 24
)

// A bitstream is part of a file.
type bitstream []byte

func (s bitstream) bits() int { return 8 * len(s) }

// octet gives the eight bits from bit at, all of which must exist.
func (s bitstream) octet(at int) byte {
	i, shift := at>>3, at&7
	if shift == 0 {
		return s[i]
	}
	return s[i]<<shift | s[i+1]>>(8-shift)
}

// read fills p from bit at.
func (s bitstream) read(p []byte, at int) {
	s, shift := s[at>>3:], at&7
	if shift == 0 {
		copy(p, s)
		return
	}
	s = s[:len(p)+1]
	for i := range p {
		p[i] = s[i]<<shift | s[i+1]>>(8-shift)
	}
}

// A place is a frame's first bit, and its phase in a multiframe.
type place struct {
	format    *format
	at, phase int
}

func (p *place) advance() {
	p.at += p.format.kind.frameBits()
	p.phase++
	if p.phase == len(p.format.words) {
		p.phase = 0
	}
}

// wrong counts the framing bits in error in the frame at p.
func (s bitstream) wrong(p place) int {
	w := p.format.words[p.phase]
	return bits.OnesCount8((s.octet(p.at) ^ w.value) & w.mask)
}

// holds reports whether the window from p, or as much of it as there is, is in
// alignment. If strict, its start must be too, which also ends most trials at once.
func (s bitstream) holds(p place, strict bool) bool {
	errors, seen := 0, 0
	for range min(window, (s.bits()-p.at)/p.format.kind.frameBits()) {
		if mask := p.format.words[p.phase].mask; mask != 0 {
			seen += bits.OnesCount8(mask)
			errors += s.wrong(p)
			if strict && errors > seen/16 {
				return false
			}
		}
		p.advance()
	}
	return errors <= max(seen/tolerance, 1)
}

// goodBlocks counts the blocks of the window from p whose CRC is right.
func (s bitstream) goodBlocks(p place) int {
	var (
		m       monitor
		payload [31]byte
	)
	k := p.format.kind
	for range window {
		s.read(payload[:k.payload()], p.at+k.headBits())
		m.frame(p, s.octet(p.at), payload[:k.payload()])
		p.advance()
	}
	return int(m.Blocks - m.Errored)
}

// searchBits is what a search needs from where it starts.
func searchBits(k Kind) int { return (window + 1) * k.frameBits() }

// search looks for a frame of kind k that starts within a frame's length of bit
// from. Where a time slot imitates the framing, the CRC tells which is true.
func (s bitstream) search(k Kind, from int) (best place, found bool) {
	if s.bits()-from < searchBits(k) {
		return best, false
	}
	most := -1
	for _, f := range formats {
		if f.kind != k {
			continue
		}
		for at := from; at < from+k.frameBits(); at++ {
			for phase := range f.words {
				if p := (place{f, at, phase}); s.holds(p, true) {
					if good := s.goodBlocks(p); good > most {
						best, most = p, good
					}
				}
			}
		}
	}
	return best, most >= 0
}
