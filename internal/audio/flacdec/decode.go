package flacdec

import "slices"

// A Source holds a frame, and whatever follows it.
type Source interface {
	// Ahead returns octets from the start of the frame: at least n, unless there are no more.
	Ahead(n int) []byte
}

// A Decoder allocates only when a frame is larger than any before.
type Decoder struct {
	r       bitReader
	samples []int64
}

// Decode decodes the frame that h starts, whose Bits must be filled in. It
// returns the samples, one whole channel after another and valid until the next
// call, and the frame's length in octets.
func (d *Decoder) Decode(h Header, src Source) (samples []int64, size int, err error) {
	d.r = bitReader{src: src, octets: src.Ahead(h.size), at: 8 * h.size}
	n := h.BlockSize
	d.samples = slices.Grow(d.samples[:0], n*h.Channels)[:n*h.Channels]
	for c := 0; c < h.Channels && d.r.err == nil; c++ {
		width := h.Bits
		if c == 0 && h.stereo == sideRight || c == 1 && (h.stereo == leftSide || h.stereo == midSide) {
			width++ // a difference needs one more bit
		}
		d.subframe(d.samples[c*n:][:n], width)
	}
	d.r.at = (d.r.at + 7) &^ 7
	d.r.unsigned(16)
	if d.r.err != nil {
		return nil, 0, d.r.err
	}
	size = d.r.at / 8
	if crc16(d.r.octets[:size]) != 0 {
		return nil, 0, ErrDamaged
	}
	if h.stereo != independent {
		h.stereo.undo(d.samples[:n], d.samples[n:])
	}
	return d.samples, size, nil
}

// undo turns two coded channels into left and right (4.2).
func (s stereo) undo(first, second []int64) {
	for i, a := range first {
		switch b := second[i]; s {
		case leftSide:
			second[i] = a - b
		case sideRight:
			first[i] = a + b
		default:
			sum := a<<1 | b&1
			first[i], second[i] = (sum+b)>>1, (sum-b)>>1
		}
	}
}

// fixedPredictors has the coefficients of each order, the oldest sample's first (9.2.5).
var fixedPredictors = [5][]int64{{}, {1}, {-1, 2}, {1, -3, 3}, {-1, 4, -6, 4}}

// subframe decodes one channel (9.2).
func (d *Decoder) subframe(out []int64, width int) {
	r := &d.r
	kind, wasted := r.unsigned(7), 0
	if r.unsigned(1) == 1 {
		wasted = r.unary() + 1
	}
	width -= wasted
	switch {
	case width < 1:
		r.fail(ErrDamaged)
	case kind == 0:
		constant := r.signed(width)
		for i := range out {
			out[i] = constant
		}
	case kind == 1:
		d.verbatim(out, width)
	case kind >= 8 && kind <= 12 && kind-8 <= len(out):
		order := kind - 8
		d.verbatim(out[:order], width)
		d.predict(out, fixedPredictors[order], 0)
	case kind >= 32 && kind < 64 && kind-31 <= len(out):
		order := kind - 31
		d.verbatim(out[:order], width)
		d.linear(out, order)
	default:
		r.fail(ErrDamaged)
	}
	if wasted > 0 {
		for i := range out {
			out[i] <<= wasted
		}
	}
}

func (d *Decoder) verbatim(out []int64, width int) {
	for i := range out {
		out[i] = d.r.signed(width)
	}
}

// linear reads a predictor's coefficients, and applies them (9.2.6).
func (d *Decoder) linear(out []int64, order int) {
	precision := d.r.unsigned(4) + 1
	shift := d.r.signed(5)
	if precision == 16 || shift < 0 {
		d.r.fail(ErrDamaged)
		return
	}
	var room [32]int64
	coefficients := room[:order]
	d.verbatim(coefficients, precision)
	slices.Reverse(coefficients)
	d.predict(out, coefficients, uint(shift))
}

// predict fills the rest of out, whose warm-up samples are in place.
func (d *Decoder) predict(out, coefficients []int64, shift uint) {
	order := len(coefficients)
	d.residual(out, order)
	if d.r.err != nil {
		return
	}
	for i := order; i < len(out); i++ {
		var sum int64
		for j, x := range out[i-order:][:order] {
			sum += coefficients[j] * x
		}
		out[i] += sum >> shift
	}
}

// residual fills out from index order (9.2.7).
func (d *Decoder) residual(out []int64, order int) {
	r := &d.r
	method := r.unsigned(2)
	partitions := 1 << r.unsigned(4)
	each := len(out) / partitions
	if method > 1 || each*partitions != len(out) || each < order {
		r.fail(ErrDamaged)
		return
	}
	width := 4 + method
	for p := 0; p < partitions && r.err == nil; p++ {
		part := out[max(order, p*each) : (p+1)*each]
		parameter := r.unsigned(width)
		if escape := 1<<width - 1; parameter == escape {
			d.verbatim(part, r.unsigned(5))
			continue
		}
		for i := range part {
			part[i] = r.rice(parameter)
		}
	}
}
