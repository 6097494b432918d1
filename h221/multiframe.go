package h221

// Bit 1 of the FAS of frames 0 to 15 (Figure 3), with frame n in bit n:
// N1 0 N2 0 N3 1 N4 0 N5 1 L1 1 L2 L3 TEA 0.
const (
	mfaMask  = 0x0AAA
	mfaWord  = 0x0A20
	mfN5     = 1 << 8
	mfTEA    = 1 << 14
	mfUnused = 1 << 15
)

// multiframeBits returns those bits for the multiframe that holds
// sub-multiframe smf of the numbering cycle.
func multiframeBits(smf, channel int, alarm bool) uint16 {
	n := -(smf / smfPerMultiframe) // the count descends
	w := mfaWord | mfN5 | n&1 | n&2<<1 | n&4<<2 | n&8<<3 | channel&1<<10 | channel&6<<11
	if alarm {
		w |= mfTEA
	}
	return uint16(w)
}

// A reading is what sixteen frames in a row say about their channel.
type reading struct {
	smf      int // of the last two frames, in the numbering cycle
	channel  int
	numbered bool
}

// readMultiframe interprets bit 1 of the last sixteen frames, the latest, an odd
// one, in bit 15. They may begin anywhere in a multiframe.
func readMultiframe(recent uint16) (reading, bool) {
	for phase := range smfPerMultiframe {
		newer := 2 * (phase + 1) // frames that belong to the present multiframe
		w := recent<<newer | recent>>(16-newer)
		if w&(mfaMask|mfUnused) != mfaWord {
			continue
		}
		r := reading{smf: phase, channel: int(w>>10&1 | w>>11&6), numbered: w&mfN5 != 0}
		if !r.numbered {
			r.channel = max(r.channel, 1)
			return r, r.channel == 1
		}
		n := int(w&1 | w>>1&2 | w>>2&4 | w>>3&8)
		// The upper bits came from the multiframe before, whose number was one
		// more: they differ if the lower bits have just borrowed.
		if low := 1<<min(phase+1, 4) - 1; n&low == low {
			n -= low + 1
		}
		r.smf += -n & 15 * smfPerMultiframe
		return r, r.channel >= 1 && r.channel <= MaxChannels
	}
	return reading{}, false
}
