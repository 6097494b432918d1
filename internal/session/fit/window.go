package fit

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	// maxUnit bounds a unit, in octets: 384 kbit/s at 32 kHz is 1728, and a switched
	// frame of that size may have 256 of parity.
	maxUnit = 2048
	// smallestFrame is the fewest octets that a frame is believed to have.
	smallestFrame = 16
	// windowSize bounds the stream that a Synchroniser holds, in octets.
	windowSize = 24 * maxUnit
)

// A window is the recent part of a bit stream. Positions are in bits from the
// start of the stream, since a frame may begin at any bit.
type window struct {
	octets []byte
	lost   []bool
	// base is the position of octets[0].
	base int64
	// lostEnd is the position after the last lost octet, which lets a sound
	// line skip the marks.
	lostEnd int64
	// sense is how the octets are read.
	sense Sense
}

func newWindow() window {
	return window{octets: make([]byte, 0, windowSize), lost: make([]bool, windowSize)}
}

func (w *window) end() int64 { return w.base + 8*int64(len(w.octets)) }

// add appends as much of p as there is room for after dropping what lies
// before keep, and returns how much that was.
func (w *window) add(p []byte, lost []bool, keep int64) int {
	if len(w.octets)+len(p) > windowSize {
		drop := int(min(max(keep-w.base, 0)/8, int64(len(w.octets))))
		if w.lostEnd > w.base {
			clear(w.lost[copy(w.lost, w.lost[drop:]):])
		}
		w.octets = w.octets[:copy(w.octets, w.octets[drop:])]
		w.base += 8 * int64(drop)
	}
	at := len(w.octets)
	n := min(len(p), windowSize-at)
	w.octets = append(w.octets, p[:n]...)
	for i, gone := range lost[:min(n, len(lost))] {
		if gone {
			w.lost[at+i] = true
			w.lostEnd = w.base + 8*int64(at+i+1)
		}
	}
	return n
}

// holds reports whether n octets from a position are in the window.
func (w *window) holds(at int64, n int) bool { return at >= w.base && at+8*int64(n) <= w.end() }

// read fills dst from a position. The window must hold it.
func (w *window) read(dst []byte, at int64) {
	src, shift := w.octets[(at-w.base)/8:], uint(at-w.base)%8
	if shift == 0 {
		copy(dst, src)
		w.sense.Turn(dst)
		return
	}
	if w.sense == Straight {
		for i := range dst {
			dst[i] = src[i]<<shift | src[i+1]>>(8-shift)
		}
		return
	}
	for i := range dst {
		dst[i] = turned[w.sense][src[i]]<<shift | turned[w.sense][src[i+1]]>>(8-shift)
	}
}

// marks sets in dst which of the octets from a position hold a lost bit.
func (w *window) marks(dst []bool, at int64) {
	src, straddle := w.lost[(at-w.base)/8:], min(int(at-w.base)%8, 1)
	for i := range dst {
		dst[i] = src[i] || src[i+straddle]
	}
}

// word returns the 32 bits at a position.
func (w *window) word(at int64) uint32 {
	var b [4]byte
	w.read(b[:], at)
	return binary.BigEndian.Uint32(b[:])
}

// idle reports whether n octets are the all-ones of a sender with nothing to
// send, allowing for line errors.
func (w *window) idle(at int64, n int) bool {
	return w.isOnes(at, n) || w.sense&Inverted != 0 && w.zeros(at, n) >= 8*n-n/4
}

// isOnes reports whether n octets are all ones on the line itself.
func (w *window) isOnes(at int64, n int) bool { return w.zeros(at, n) <= n/4 }

func (w *window) zeros(at int64, n int) (count int) {
	for _, b := range w.octets[(at-w.base)/8:][:n] {
		count += bits.OnesCount8(^b)
	}
	return count
}

// anyLost reports whether any of n octets is lost.
func (w *window) anyLost(at int64, n int) bool {
	return at < w.lostEnd && slices.Contains(w.lost[(at-w.base)/8:][:n], true)
}
