package h221

import (
	"encoding/binary"
	"math/bits"
)

// maxAudioChannels is the reach of Au-ISO-384: time slots 2 to 7.
const maxAudioChannels = 7

// maxPayload bounds the octets of one signal in a sub-multiframe.
const maxPayload = maxAudioChannels * SubMultiframe

// A field is some bits of an octet, in at most two runs, as every mode's are.
type field struct {
	mask, high, low         byte
	highDrop, lowDrop, size uint8
}

func newField(mask byte) field {
	f := field{mask: mask, size: uint8(bits.OnesCount8(mask))}
	f.high = mask & (mask + mask&-mask)
	f.low = mask &^ f.high
	f.lowDrop = uint8(bits.TrailingZeros8(f.low)) & 7
	f.highDrop = uint8(bits.TrailingZeros8(f.high)-bits.OnesCount8(f.low)) & 7
	return f
}

func (f field) get(b byte) byte { return b&f.high>>(f.highDrop&7) | b&f.low>>(f.lowDrop&7) }

// put returns the low bits of v in their places, with ones elsewhere.
func (f field) put(v byte) byte {
	return v<<(f.highDrop&7)&f.high | v<<(f.lowDrop&7)&f.low | ^f.mask
}

// A stretch is a run of octet times in which a signal keeps the same bits.
type stretch struct {
	end         int // in the sub-multiframe
	first, rest field
}

// A layout moves one signal in and out of rows: octet times of the channels
// that the audio reaches, in the order of their numbers.
type layout struct {
	stretches [8]stretch
	others    int
	before    [SubMultiframe + 1]uint16 // bits ahead of each octet time
}

func (l *layout) set(p places) {
	l.others = p.others
	n := 0
	for i := range SubMultiframe {
		first, rest := p.first(i%frameOctets), p.tail
		if p.others == 0 {
			rest = first
		} else if i%frameOctets < serviceOctets {
			rest = p.head
		}
		if i == 0 || first != l.stretches[n-1].first.mask || rest != l.stretches[n-1].rest.mask {
			l.stretches[n] = stretch{first: newField(first), rest: newField(rest)}
			n++
		}
		l.stretches[n-1].end = i + 1
		l.before[i+1] = l.before[i] + uint16(bits.OnesCount8(first)+p.others*bits.OnesCount8(rest))
	}
}

func (l *layout) empty() bool { return l.before[SubMultiframe] == 0 }

// A carry holds the bits of a signal that lie between two whole octets.
type carry struct {
	acc uint64
	n   uint
}

// due returns how many more octets octet times from to to will take.
func (l *layout) due(c *carry, from, to int) int {
	return (int(l.before[to]-l.before[from]) - int(c.n) + 7) / 8
}

// pack appends to dst, which has room, the signal in rows of the given width
// that begin at octet time at of the sub-multiframe.
func (l *layout) pack(c *carry, dst, rows []byte, width, at int) []byte {
	acc, n := c.acc, c.n
	for i := 0; len(rows) > 0; i++ {
		s := &l.stretches[i]
		if s.end <= at {
			continue
		}
		run := rows[:min(len(rows), (s.end-at)*width)]
		rows, at = rows[len(run):], s.end
		if s.first.mask == s.rest.mask && l.others+1 == width {
			switch {
			case s.first.mask == 0xFF && n == 0:
				dst, run = append(dst, run...), nil
			case s.first.mask == 0xFE:
				// A multiple of the width, so that the rest begins a row.
				for len(run) >= 8*width {
					for range width {
						acc = acc<<56 | squeeze(binary.BigEndian.Uint64(run))
						dst = binary.BigEndian.AppendUint64(dst, acc>>n<<8)[:len(dst)+7]
						run = run[8:]
					}
				}
			}
		}
		for ; len(run) > 0; run = run[width:] {
			acc, n = acc<<(s.first.size&63)|uint64(s.first.get(run[0])), n+uint(s.first.size)
			for _, b := range run[1 : 1+l.others] {
				acc, n = acc<<(s.rest.size&63)|uint64(b>>(s.rest.lowDrop&7)), n+uint(s.rest.size)
			}
			for ; n >= 8; n -= 8 {
				dst = append(dst, byte(acc>>((n-8)&63)))
			}
		}
	}
	c.acc, c.n = acc, n
	return dst
}

// unpack is the reverse of pack. It clears bits in rows, which start as all
// ones, and takes from src the octets that due counted; src has room for one more.
func (l *layout) unpack(c *carry, rows, src []byte, width, at int) {
	acc, n := c.acc, c.n
	for i := 0; len(rows) > 0; i++ {
		s := &l.stretches[i]
		if s.end <= at {
			continue
		}
		run := rows[:min(len(rows), (s.end-at)*width)]
		rows, at = rows[len(run):], s.end
		if s.first.mask == s.rest.mask && l.others+1 == width {
			switch {
			case s.first.mask == 0xFF && n == 0:
				src, run = src[copy(run, src):], nil
			case s.first.mask == 0xFE:
				for len(run) >= 8*width {
					for range width {
						acc = acc<<56 | binary.BigEndian.Uint64(src[:8])>>8
						ones := spread(acc>>n) | 0x0101010101010101
						binary.BigEndian.PutUint64(run, binary.BigEndian.Uint64(run)&ones)
						src, run = src[7:], run[8:]
					}
				}
			}
		}
		size := uint(s.first.size) + uint(l.others)*uint(s.rest.size)
		for ; len(run) > 0; run = run[width:] {
			for ; n < size; n += 8 {
				acc, src = acc<<8|uint64(src[0]), src[1:]
			}
			n -= uint(s.first.size)
			run[0] &= s.first.put(byte(acc >> (n & 63)))
			for k := range l.others {
				n -= uint(s.rest.size)
				run[1+k] = byte(acc>>(n&63))<<(s.rest.lowDrop&7) | ^s.rest.mask
			}
		}
	}
	c.acc, c.n = acc, n
}

// squeeze joins bits 1 to 7 of eight octets into 56 bits.
func squeeze(w uint64) uint64 {
	w = w&0xFE00FE00FE00FE00>>2 | w&0x00FE00FE00FE00FE>>1
	w = w&0x3FFF00003FFF0000>>2 | w&0x00003FFF00003FFF
	return w&0x0FFFFFFF00000000>>4 | w&0x0FFFFFFF
}

// spread is the reverse of squeeze, with zeros for bit 8.
func spread(w uint64) uint64 {
	w = w<<4&0x0FFFFFFF00000000 | w&0x0FFFFFFF
	w = w<<2&0x3FFF00003FFF0000 | w&0x00003FFF00003FFF
	return w<<2&0xFE00FE00FE00FE00 | w<<1&0x00FE00FE00FE00FE
}

// A plan is a Multiplex worked out for use.
type plan struct {
	Multiplex
	audio, data layout
	// speech is the bits of each I-channel octet that are a G.711 or G.722
	// code word, which is passed whole instead of packed.
	speech byte
	// beside is the same for the speech beside MPEG audio.
	beside byte
	width  int // of a row
	framed bool
}

func (p *plan) set(m Multiplex) {
	audio := m.audio()
	p.Multiplex, p.width, p.framed, p.speech = m, 1+audio.others, m.Framed(), 0
	p.beside = m.speech()
	if !m.IsISO() {
		p.beside = 0
		p.speech, audio = audio.bits, places{}
	}
	p.audio.set(audio)
	p.data.set(m.data())
}

// copyColumn copies n octets from every srcStep-th of src to every dstStep-th of dst.
func copyColumn(dst []byte, dstStep int, src []byte, srcStep, n int) {
	if dstStep == 1 && srcStep == 1 {
		copy(dst[:n], src)
		return
	}
	d, s := 0, 0
	if dstStep == 1 && srcStep == 2 { // each channel of a 2B line, for its CRC4
		for ; n > 4; d, s, n = d+4, s+8, n-4 {
			w := binary.LittleEndian.Uint64(src[s:]) & 0x00FF00FF00FF00FF
			w = (w | w>>8) & 0x0000FFFF0000FFFF
			binary.LittleEndian.PutUint32(dst[d:], uint32(w|w>>16))
		}
	}
	for range n {
		dst[d] = src[s]
		d, s = d+dstStep, s+srcStep
	}
}
