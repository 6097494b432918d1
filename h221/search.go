package h221

import "math/bits"

// examined is how far into a sub-multiframe its FAS and BAS reach.
const examined = frameOctets + serviceOctets

// A header is the FAS and BAS of one sub-multiframe.
type header struct {
	even, odd byte // FAS
	bas       uint16
	faults    int  // errors in the eight bits of the frame alignment word
	lost      bool // some of it is known not to have arrived
}

func (h *history) header(t timing) header {
	even := h.service(h.octets, t, 0)
	odd := h.service(h.octets, t, frameOctets)
	hd := header{even: byte(even >> 8), odd: byte(odd >> 8), bas: even<<8 | odd&0xFF}
	hd.faults = bits.OnesCount8(hd.even&0x7F^faw) + bits.OnesCount8(^hd.odd&oddMark)
	if h.lostAt > t.start {
		hd.lost = h.service(h.lost, t, 0)|h.service(h.lost, t, frameOctets) != 0
	}
	return hd
}

// multiframeBits returns bit 1 of the even frame, with the odd frame's above it.
func (hd header) multiframeBits() uint16 { return uint16(hd.even>>7 | hd.odd>>7<<1) }

func (t timing) back(smfs int) timing {
	t.start -= int64(smfs) * SubMultiframe
	return t
}

// framedAt says whether the sub-multiframe at t confirms frame alignment. The
// sequence of 2.3 is 15 bits, which audio simulates somewhere twice a second.
// This asks for 32: two alignment words with their BAS words, or four without.
func (h *history) framedAt(t timing) bool {
	exact := true
	for i := range 4 {
		hd := h.header(t.back(i))
		if hd.faults > 0 {
			return false
		}
		_, corrected, ok := decodeBAS(hd.bas)
		if exact = exact && ok && corrected == 0; exact && i == 1 {
			break
		}
	}
	return true
}

// multiframeAt reads the sixteen frames that end with the sub-multiframe at t.
func (h *history) multiframeAt(t timing) (reading, bool) {
	var recent uint16
	faults := 0
	for i := range smfPerMultiframe {
		hd := h.header(t.back(i))
		if faults += hd.faults; hd.lost || faults > 2 || i == smfPerMultiframe-1 && hd.faults > 0 {
			return reading{}, false
		}
		recent = recent<<2 | hd.multiframeBits()
	}
	return readMultiframe(recent)
}

// search tries every bit of every octet of a channel, from start to last, as
// the beginning of a sub-multiframe (2.5.3, the parallel method), and returns
// the first with frame alignment.
func (h *history) search(channel int, start, last int64) (timing, bool) {
	// The alignment word in all eight bit positions at once.
	const pattern, seven = 0x0000FFFF00FFFF, 1<<56 - 1
	i, mask := h.index(start+1, channel), len(h.octets)-1
	var window uint64
	for t := start - 6; t <= last; t++ {
		window = window<<8 | uint64(h.octets[i&mask])
		i += h.width
		x := (window ^ pattern) & seven
		x |= x >> 32
		x |= x >> 16
		hits := ^byte(x | x>>8)
		if hits == 0 || t < start {
			continue
		}
		// Most fail on the first bits of the word before.
		hits &^= h.octets[h.index(t-SubMultiframe+1, channel)] | h.octets[h.index(t-SubMultiframe+2, channel)]
		hits &= h.octets[h.index(t+frameOctets+1, channel)] & h.octets[h.index(t-frameOctets+1, channel)]
		for ; hits != 0; hits &= hits - 1 {
			at := timing{start: t, channel: channel, shift: uint8(bits.TrailingZeros8(hits))}
			if h.framedAt(at) {
				return at, true
			}
		}
	}
	return timing{}, false
}

// filledAfter says whether the bit after the service channel's is all ones in
// the sub-multiframe at t, but for line errors, as Annex B has it.
func (h *history) filledAfter(t timing) bool {
	if t.shift == 0 {
		t.shift = 8
	}
	t.shift--
	zeros := 0
	for at := 0; at < SubMultiframe; at += 16 {
		zeros += bits.OnesCount16(^h.service(h.octets, t, at))
	}
	return zeros <= SubMultiframe/16
}

// blockSum returns the CRC4 of the sub-multiframe at t (2.6.1.3).
func (h *history) blockSum(scratch []byte, t timing, slots int) byte {
	step, bit := max(slots, 1), byte(1)
	if t.restricted {
		bit = 2
	}
	h.gather(scratch, step, h.octets, t, slots, 0, SubMultiframe)
	for row := frameOctets + 4; row < frameOctets+8; row++ {
		scratch[row*step] &^= bit
	}
	return crc4(0).add(scratch[:SubMultiframe*step], t.restricted).sum()
}
