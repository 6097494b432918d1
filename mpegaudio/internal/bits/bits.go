// Package bits reads and writes fields of bits, most significant bit first.
//
// Reader and Writer each own a buffer with slack at its end, so that every
// access is one unconditional 64-bit load or store and the methods inline.
package bits

import "encoding/binary"

const (
	// MaxSize bounds what a Reader or Writer holds, in octets: more than the
	// longest frame together with a full Layer III reservoir.
	MaxSize = 4096
	// MaxField is the widest field of Writer.Write, and the least number of
	// valid bits in Reader.Window.
	MaxField = 56
)

// A Reader reads from its own copy of the data. Past the end it reads zeros.
// The zero value is empty.
type Reader struct {
	pos, size uint              // bits and octets
	buf       [MaxSize + 8]byte // zeros from size on
}

// Reset starts reading a copy of b, of which only MaxSize octets are kept.
func (r *Reader) Reset(b []byte) {
	size := uint(copy(r.buf[:MaxSize], b))
	clear(r.buf[size:max(size, r.size)])
	r.pos, r.size = 0, size
}

// WindowAt returns at least MaxField bits from bit pos on, left-aligned. With
// it a hot loop can keep its position in a register.
func (r *Reader) WindowAt(pos uint) uint64 {
	i := min(pos>>3, MaxSize)
	return binary.BigEndian.Uint64(r.buf[i:i+8]) << (pos & 7)
}

// Window returns at least the next MaxField bits, left-aligned, and stays put.
func (r *Reader) Window() uint64 { return r.WindowAt(r.pos) }

// Read returns the next n bits, for n from 0 to 32.
func (r *Reader) Read(n uint) uint32 {
	v := r.WindowAt(r.pos) >> 32 >> ((32 - n) & 63)
	r.pos += n
	return uint32(v)
}

// Skip moves n bits on.
func (r *Reader) Skip(n uint) { r.pos += n }

// Seek moves to bit pos, which must not be negative.
func (r *Reader) Seek(pos int) { r.pos = uint(pos) }

// Pos returns the number of bits before the next one. It may be past the end.
func (r *Reader) Pos() int { return int(r.pos) }

// Rest returns the data from the next octet boundary on, valid until Reset.
func (r *Reader) Rest() []byte { return r.buf[min((r.pos+7)>>3, r.size):r.size] }

// A Writer collects fields. Those past MaxSize octets are counted and dropped.
// The zero value is empty.
type Writer struct {
	acc uint64 // the latest bits, right-aligned
	pos uint
	buf [MaxSize + 8]byte
}

// Reset empties the writer.
func (w *Writer) Reset() { w.acc, w.pos = 0, 0 }

// Write appends v as n bits, for n from 0 to MaxField. v must fit in n bits.
func (w *Writer) Write(v uint64, n uint) {
	i := min(w.pos>>3, MaxSize)
	w.acc = w.acc<<(n&63) | v
	binary.BigEndian.PutUint64(w.buf[i:i+8], w.acc<<((64-n-w.pos&7)&63))
	w.pos += n
}

// WriteAll is Write for each value and its width, in about half the time.
func (w *Writer) WriteAll(values []uint64, widths []uint) {
	acc, pos := w.acc, w.pos
	for k, n := range widths[:len(values)] {
		i := min(pos>>3, MaxSize)
		acc = acc<<(n&63) | values[k]
		binary.BigEndian.PutUint64(w.buf[i:i+8], acc<<((64-n-pos&7)&63))
		pos += n
	}
	w.acc, w.pos = acc, pos
}

// Pos returns the number of bits written.
func (w *Writer) Pos() int { return int(w.pos) }

// Bytes returns what was written, cut or padded with zeros to size octets (at
// most MaxSize). The caller may alter it; it is valid until the next Write.
func (w *Writer) Bytes(size int) []byte {
	b := w.buf[:min(size, MaxSize)]
	clear(b[min((w.Pos()+7)>>3, len(b)):])
	return b
}
