package terminal

import (
	"bytes"
	"slices"

	"github.com/j52/j52/isdn"
)

// lanes says how many bits of each channel's octets, from the first, a line with
// no framing gives to its audio. The others are ones.
type lanes [isdn.MaxChannels]uint8

// wholeLanes returns all that a mask of channels can carry.
func wholeLanes(used uint32, restricted bool) (l lanes) {
	for c := range l {
		l[c] = uint8(used>>c&1) * uint8(channelRate(restricted)/isdn.OctetRate)
	}
	return l
}

func (l *lanes) rate() (rate int) {
	for _, n := range l {
		rate += int(n) * isdn.OctetRate
	}
	return rate
}

// lowered returns the lanes for a lower rate, which leaves bits of the last
// channel unused. J.52 does not say which.
func (l lanes) lowered(rate int) lanes {
	for c, n := range slices.Backward(l[:]) {
		if n > 0 {
			l[c] -= uint8((l.rate() - rate) / isdn.OctetRate)
			break
		}
	}
	return l
}

// partRates returns the rates of J.52 Table A.2 that part-fill so many time slots
// of a permanent circuit.
func partRates(slots int) []int {
	if slots >= len(tableA2) {
		return nil
	}
	return tableA2[slots]
}

var tableA2 = [...][]int{2: {80000, 96000, 112000}, 3: {160000}, 4: {224000}}

// A bitQueue holds the bits between a stream's octets and its lanes.
type bitQueue struct {
	acc, n uint
	// marked says that a lost bit is among them.
	marked bool
}

// due returns the octets of the stream that so many octet times will take.
func (q *bitQueue) due(l *lanes, times int) int {
	return (times*l.rate()/isdn.OctetRate - int(q.n) + 7) / 8
}

// spread fills octet times of the line from the octets that were due.
func (q *bitQueue) spread(tx, audio []byte, l []uint8) {
	for i := range tx {
		size := uint(l[i%len(l)])
		if q.n < size {
			q.acc, q.n, audio = q.acc<<8|uint(audio[0]), q.n+8, audio[1:]
		}
		q.n -= size
		tx[i] = byte(q.acc>>q.n<<(8-size)) | 0xFF>>size
	}
}

// gather takes a stream from a block, into buffers as long as the block. lost is
// empty if nothing was.
func (q *bitQueue) gather(rx isdn.Block, l []uint8, buffer []byte, marks []bool) (p []byte, lost []bool) {
	n, anyLost := 0, false
	for i, b := range rx.Octets {
		size := uint(l[i%len(l)])
		if size == 0 {
			continue
		}
		gone := i < len(rx.Lost) && rx.Lost[i]
		q.acc, q.n, q.marked = q.acc<<size|uint(b>>(8-size)), q.n+size, q.marked || gone
		if q.n < 8 {
			continue
		}
		q.n -= 8
		buffer[n], marks[n], anyLost = byte(q.acc>>q.n), q.marked, anyLost || q.marked
		q.marked = gone && q.n > 0
		n++
	}
	if !anyLost {
		return buffer[:n], nil
	}
	return buffer[:n], marks[:n]
}

const (
	// surveyTimes is the octet times of one look at which bits are in use.
	surveyTimes = 320
	// surveyRest is the octet times between looks that found no change.
	surveyRest = 15 * surveyTimes
	// surveysToChange is the looks that must agree before lanes in use are left.
	surveysToChange = 3
)

// A survey finds the lanes of a circuit whose audio does not fill its time slots,
// as nothing announces them. MPEG audio has zeros in every bit that it uses.
type survey struct {
	// found is zero until a look has been conclusive.
	found lanes
	// block is the octets of this look, at most surveyTimes of four slots.
	block []byte
	rest  int
	// afterIdle says that idle line was passed over just before this look.
	afterIdle bool
	// rival is what the last few looks, agreed of them, have shown instead.
	rival  lanes
	agreed int
}

// take looks at octet times of the line until it has news or has used them all,
// and returns how many octets that was.
func (s *survey) take(octets []byte, width int) (n int, news bool) {
	if s.rest > 0 {
		n = min(len(octets), s.rest*width)
		s.rest -= n / width
		return n, false
	}
	if len(s.block) == surveyTimes*width {
		s.block, s.afterIdle = s.block[:0], false
	}
	for len(s.block) == 0 && n < len(octets) && isIdle(octets[n:n+width]) {
		n, s.afterIdle = n+width, true
	}
	more := min(len(octets)-n, surveyTimes*width-len(s.block))
	s.block = append(s.block, octets[n:n+more]...)
	return n + more, len(s.block) == surveyTimes*width && s.conclude(width)
}

// again returns the octets of the last look, for a second delivery. In two slots
// an octet time of sync word is all ones, so they start with any that seemed idle.
func (s *survey) again(width int) []byte {
	if !s.afterIdle {
		return s.block
	}
	return append(bytes.Repeat([]byte{isdn.Idle}, width), s.block...)
}

func isIdle(p []byte) bool {
	return !slices.ContainsFunc(p, func(b byte) bool { return b != isdn.Idle })
}

// conclude reports whether the look that has just ended changes the lanes.
func (s *survey) conclude(width int) bool {
	l, ok := lanesOf(s.block, width)
	switch {
	case !ok || l == s.found:
		s.agreed = 0
		if s.found != (lanes{}) {
			s.rest = surveyRest
		}
		return false
	case l != s.rival:
		s.rival, s.agreed = l, 0
	}
	s.agreed++
	if s.found != (lanes{}) && s.agreed < surveysToChange {
		return false
	}
	s.found, s.agreed = l, 0
	return true
}

// zerosOf counts the zeros in each bit, from the top, of every stride-th octet.
func zerosOf(block []byte, stride int) (zeros [8]int) {
	// spread puts each of four bits in a counter of 16, which surveyTimes cannot fill.
	spread := func(nibble byte) uint64 { return uint64(nibble) * (1<<45 | 1<<30 | 1<<15 | 1) & 0x0001000100010001 }
	var high, low uint64
	for i := 0; i < len(block); i += stride {
		high += spread(^block[i] >> 4)
		low += spread(^block[i] & 15)
	}
	for bit := range 4 {
		zeros[3-bit], zeros[7-bit] = int(uint16(high>>(16*bit))), int(uint16(low>>(16*bit)))
	}
	return zeros
}

// lanesOf returns the lanes that a look shows, if they are beyond doubt and give a
// rate that J.52 has.
func lanesOf(block []byte, width int) (l lanes, ok bool) {
	const errors, busy = 1, surveyTimes / 8
	for c := range width {
		zeros := zerosOf(block[c:], width)
		for l[c] < 8 && zeros[l[c]] >= busy {
			l[c]++
		}
		if slices.ContainsFunc(zeros[l[c]:], func(n int) bool { return n > errors }) {
			return l, false
		}
	}
	return l, l.rate() == width*channelRate(false) || slices.Contains(partRates(width), l.rate())
}
