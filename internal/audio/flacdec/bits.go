package flacdec

import (
	"encoding/binary"
	"math/bits"
)

// A bitReader reads a frame whose length is known only once it has been read.
// After an error it gives zeros.
type bitReader struct {
	src    Source
	octets []byte
	at     int // in bits
	err    error
}

// window returns the next bits at the top of a word, and how many of them are
// real: at least need, which is at most 57, unless reading has failed.
func (r *bitReader) window(need int) (word uint64, valid int) {
	if i := r.at >> 3; i+8 <= len(r.octets) {
		return binary.BigEndian.Uint64(r.octets[i:]) << (r.at & 7), 64 - r.at&7
	}
	return r.lastWindow(need)
}

// lastWindow asks for no more than is needed, since the source may be live.
func (r *bitReader) lastWindow(need int) (word uint64, valid int) {
	if size := (r.at + need + 7) >> 3; r.err == nil && size > MaxFrameSize {
		r.fail(ErrDamaged)
	} else if r.err == nil && size > len(r.octets) {
		r.octets = r.src.Ahead(size)
		if len(r.octets) < size {
			r.fail(ErrShort)
		}
	}
	if r.err != nil {
		return 0, 0
	}
	var last [8]byte
	n := copy(last[:], r.octets[r.at>>3:])
	return binary.BigEndian.Uint64(last[:]) << (r.at & 7), 8*n - r.at&7
}

func (r *bitReader) fail(err error) {
	if r.err == nil {
		r.err, r.octets = err, nil
	}
}

func (r *bitReader) unsigned(width int) int {
	word, _ := r.window(width)
	r.at += width
	return int(word >> (64 - width))
}

func (r *bitReader) signed(width int) int64 {
	if width == 0 {
		return 0
	}
	word, _ := r.window(width)
	r.at += width
	return int64(word) >> (64 - width)
}

// unary counts the zeros before the next one.
func (r *bitReader) unary() (zeros int) {
	for r.err == nil {
		word, valid := r.window(1)
		if word != 0 {
			n := bits.LeadingZeros64(word)
			r.at += n + 1
			return zeros + n
		}
		r.at += valid
		zeros += valid
	}
	return 0
}

// rice reads one residual (9.2.7.2).
func (r *bitReader) rice(parameter int) int64 {
	word, valid := r.window(1)
	var folded uint64
	if zeros := bits.LeadingZeros64(word); zeros+1+parameter <= valid {
		folded = uint64(zeros)<<parameter | word<<(zeros+1)>>(64-parameter)
		r.at += zeros + 1 + parameter
	} else {
		folded = uint64(r.unary()) << parameter
		folded |= uint64(r.unsigned(parameter))
	}
	return int64(folded>>1) ^ -int64(folded&1)
}
