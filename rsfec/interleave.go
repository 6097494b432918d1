// Package rsfec is the Reed-Solomon protection of ITU-T J.52 (A.4): a code over
// GF(256) that repairs two wrong octets, or four known to be missing, in each
// word; the interleaving of words across an MPEG audio frame; and the four
// protection modes.
package rsfec

import "errors"

// maxWords bounds L. Mode 3 needs 39 at 384 kbit/s and 32 kHz.
const maxWords = 64

// ErrSize says that a frame or its parity does not suit the Layout.
var ErrSize = errors.New("rsfec: frame or parity size does not suit the layout")

// An Order says to which of L words parity octet p belongs.
type Order uint8

// The orders. J.52 shows its own only in Figure A.8.
const (
	RunOn   Order = iota // word (F + p) mod L, after F covered octets: our reading
	Restart              // word p mod L
	Grouped              // word p / 4
)

// A Layout says how code words lie across a frame. Covered octet j belongs to
// word j mod Words.
type Layout struct {
	// Words is L, the code words per frame: at most 64, and 0 for no protection.
	Words int
	// The words cover Length octets from octet Start. A Length of 0, or one
	// that overruns the frame, reaches to the frame's end.
	Start, Length int
	Order         Order
}

// ParitySize returns 4L, the parity octets per frame.
func (l Layout) ParitySize() int { return wordParity * l.Words }

// covered returns the bounds of the protected part of a frame.
func (l Layout) covered(parity, frame int) (from, to int, err error) {
	from, to = l.Start, frame
	if l.Length > 0 {
		to = min(to, from+l.Length)
	}
	if l.Words > maxWords || parity != l.ParitySize() || from < 0 || from > to || to-from > l.Words*(maxWord-wordParity) {
		return 0, 0, ErrSize
	}
	return from, to, nil
}

// divide leaves in r the parity of each interleaved word of data. Taking the
// words side by side lets the processor overlap their look-ups.
func divide(r []uint32, data []byte) {
	n := len(r)
	for ; len(data) >= 4*n; data = data[4*n:] {
		a, b, c, d := data[:n], data[n:][:n], data[2*n:][:n], data[3*n:][:n]
		for w, x := range r {
			r[w] = feedback[3][byte(x>>24)^a[w]] ^ feedback[2][byte(x>>16)^b[w]] ^ feedback[1][byte(x>>8)^c[w]] ^ feedback[0][byte(x)^d[w]]
		}
	}
	for len(data) > 0 {
		row := data[:min(n, len(data))]
		for w, b := range row {
			r[w] = r[w]<<8 ^ feedback[0][byte(r[w]>>24)^b]
		}
		data = data[len(row):]
	}
}

// parityPlace returns the index of word w's first parity octet, and the step to
// each of the others.
func (l Layout) parityPlace(w, covered int) (first, stride int) {
	switch l.Order {
	case Restart:
		return w, l.Words
	case Grouped:
		return w * wordParity, 1
	}
	return (w + l.Words - covered%l.Words) % l.Words, l.Words
}

// Encode fills parity, of ParitySize octets, for the frame as it is sent.
func (l Layout) Encode(parity, frame []byte) error {
	if l.Words == 0 {
		return nil
	}
	from, to, err := l.covered(len(parity), len(frame))
	if err != nil {
		return err
	}
	var r [maxWords]uint32
	divide(r[:l.Words], frame[from:to])
	for w, rem := range r[:l.Words] {
		p, stride := l.parityPlace(w, to-from)
		for i := range wordParity {
			parity[p+i*stride] = byte(rem >> (24 - 8*i))
		}
	}
	return nil
}

// Result is what Correct did.
type Result struct {
	// Corrected counts the octets repaired, erasures among them.
	Corrected int
	// Failed counts the words that were beyond repair. They are left alone.
	Failed int
	// Unconfirmed counts the words whose repair took all their parity. A word
	// with too many errors can be mistaken for one of these.
	Unconfirmed int
}

// Correct repairs a unit in place: the parity, then the frame, as they are on
// the line (A.4.3). lost is empty, or as long as unit and true for the octets
// known to be missing; Correct clears the marks of those that it restores.
func (l Layout) Correct(unit []byte, lost []bool) (Result, error) {
	var res Result
	if l.Words == 0 {
		return res, nil
	}
	size := l.ParitySize()
	from, to, err := l.covered(size, len(unit)-size)
	if err != nil || size < 0 || len(lost) != 0 && len(lost) != len(unit) {
		return res, ErrSize
	}
	var r [maxWords]uint32
	divide(r[:l.Words], unit[size+from:size+to])
	p, stride := l.parityPlace(0, to-from)
	for w, rem := range r[:l.Words] {
		rem ^= uint32(unit[p])<<24 | uint32(unit[p+stride])<<16 | uint32(unit[p+2*stride])<<8 | uint32(unit[p+3*stride])
		if rem != 0 || len(lost) != 0 {
			word := span{data: size + from + w, stride: l.Words, parity: p, parityStride: stride, n: l.wordSize(w, to-from)}
			word.repair(rem, unit, lost, &res)
		}
		switch {
		case l.Order == Grouped:
			p += wordParity
		case p+1 == l.Words:
			p = 0
		default:
			p++
		}
	}
	return res, nil
}

// A span is where one word of n octets lies in a unit.
type span struct{ data, stride, parity, parityStride, n int }

func (s span) index(degree int) int {
	if degree < wordParity {
		return s.parity + (wordParity-1-degree)*s.parityStride
	}
	return s.data + (s.n-1-degree)*s.stride
}

func (s span) repair(remainder uint32, unit []byte, lost []bool, res *Result) {
	erased := make([]int, 0, wordParity)
	for d := 0; d < s.n && len(lost) != 0; d++ {
		if !lost[s.index(d)] {
			continue
		}
		if len(erased) == wordParity {
			res.Failed++
			return
		}
		erased = append(erased, d)
	}
	e, ok := locate(remainder, s.n, erased)
	if !ok {
		res.Failed++
		return
	}
	for i, d := range e.degree[:e.count] {
		unit[s.index(d)] ^= e.value[i]
	}
	for _, d := range erased {
		lost[s.index(d)] = false
	}
	res.Corrected += e.count
	if e.spare == 0 {
		res.Unconfirmed++
	}
}
