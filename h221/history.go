package h221

// historyOctets is how many octet times a receiver keeps: MaxSkew, with room
// for a block and for the look back that finds alignment.
const historyOctets = 16384

// A history is the recent past of a line, addressed by the count of octets
// since its start.
type history struct {
	octets []byte // a power of two
	lost   []byte // 0xFF where an octet did not arrive
	width  int
	now    int64 // octet times taken in
	lostAt int64 // the octet time after the last that had a loss
}

func newHistory(width int) history {
	size := historyOctets
	for size < historyOctets*width {
		size *= 2
	}
	h := history{octets: make([]byte, size), lost: make([]byte, size), width: width, lostAt: -4 * historyOctets}
	fillOnes(h.octets)
	return h
}

func (h *history) index(time int64, channel int) int {
	return int((time*int64(h.width) + int64(channel)) & int64(len(h.octets)-1))
}

func (h *history) write(p []byte, lost []bool) {
	at, mask := h.index(h.now, 0), len(h.octets)-1
	n := copy(h.octets[at:], p)
	copy(h.octets, p[n:])
	if h.now-h.lostAt < 4*historyOctets {
		clear(h.lost[at : at+n])
		clear(h.lost[:len(p)-n])
	}
	h.now += int64(len(p) / h.width)
	for i, l := range lost {
		if l {
			h.lost[(at+i)&mask], h.lostAt = 0xFF, h.now
		}
	}
}

// A timing locates a sub-multiframe of one channel in the history.
type timing struct {
	start      int64
	channel    int
	shift      uint8 // of the service channel's bit from bit 8 of the line's octets
	restricted bool
}

// service returns sixteen bits of the service channel from octet at of the
// sub-multiframe, out of h.octets or h.lost.
func (h *history) service(from []byte, t timing, at int) (w uint16) {
	i, mask, step := h.index(t.start+int64(at), t.channel), len(from)-1, h.width
	for range serviceOctets {
		w = w<<1 | uint16(from[i&mask]>>(t.shift&7)&1)
		i += step
	}
	return w
}

// gather copies n octets, from octet at of the sub-multiframe, to every step-th
// of dst, restoring the sender's octet timing (2.5). slots is 0 for a
// B-channel; for an H channel, that many time slots go side by side.
func (h *history) gather(dst []byte, step int, from []byte, t timing, slots, at, n int) {
	i, mask := h.index(t.start+int64(at), t.channel), len(from)-1
	shift, before := int(t.shift), h.width
	if slots > 0 {
		before = 1
	}
	if t.restricted {
		shift--
	}
	plain := shift == 0 && i+n*h.width+slots <= len(from)
	if plain && slots == h.width && step == slots {
		copy(dst[:n*step], from[i:])
		return
	}
	for slot := range max(slots, 1) {
		if plain {
			copyColumn(dst[slot:], step, from[i+slot:], h.width, n)
			continue
		}
		for row, j := 0, i+slot; row < n; row, j = row+1, j+h.width {
			w := uint(from[(j-before)&mask])<<9 | uint(from[j&mask])<<1
			dst[row*step+slot] = byte(w >> (shift + 1))
		}
	}
}

// anyLost says whether anything of a channel or its time slots was lost in a sub-multiframe.
func (h *history) anyLost(t timing, slots int) bool {
	if h.lostAt < t.start {
		return false
	}
	i, mask := h.index(t.start, t.channel), len(h.lost)-1
	for row := range SubMultiframe {
		for slot := range max(slots, 1) {
			if h.lost[(i+row*h.width+slot)&mask] != 0 {
				return true
			}
		}
	}
	return false
}
