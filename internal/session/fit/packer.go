package fit

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/rsfec"
)

// A Packer makes frames into units, in the dialect of its plan. The frames must
// have the sizes that the plan's Pacer gave.
type Packer struct {
	plan, below Plan
	// owed is what the line has offered less what units have taken, in bits times
	// the sampling rate. It counts only where frames are cut to whole bits.
	owed int
	// carry holds, at its top, the last held bits: those short of an octet.
	carry byte
	held  int

	parity [4 * maxWords]byte
	coded  [maxUnit]byte
	unit   [maxUnit + 1]byte
	filled int
}

// Start begins a plan. Take Rest first, if the last one may have left some.
func (k *Packer) Start(p Plan) { k.plan, k.below, k.owed, k.carry, k.held = p, p.below(), 0, 0, 0 }

// Pack returns the next unit, which is valid until the next call.
func (k *Packer) Pack(frame []byte) ([]byte, error) {
	p := &k.plan
	if p.Dialect.WordsBelow > 0 && p.isBelow(len(frame)) {
		p = &k.below
	}
	bits := 8 * len(frame)
	if p.cutsBits() {
		k.owed += 8 * p.scaled(p.LineRate)
		bits = k.owed/p.SampleRate - 8*p.overhead()
		k.owed %= p.SampleRate
	}
	size := (bits + 7) / 8
	if len(frame) < mpegaudio.HeaderSize || !p.holdsFrame(size, isPadded(frame)) {
		return nil, rsfec.ErrSize
	}
	layout, length := p.code(size, isPadded(frame))
	coded := k.coded[:1+length]
	coded[0] = p.Dialect.Level
	clear(coded[1+copy(coded[1:1+size], frame):])
	parity := k.parity[:layout.ParitySize()]
	if err := layout.Encode(parity, coded[1-p.codedPrefix():]); err != nil {
		return nil, err
	}

	k.filled = 0
	if !p.Dialect.After {
		k.putParity(p, parity)
	}
	k.put(coded, 8*p.headerPrefix())
	k.put(coded[1:], bits)
	if p.Dialect.After {
		k.putParity(p, parity)
	}
	return k.unit[:k.filled], nil
}

// Rest returns the end of the last unit, made up to an octet with ones, if it
// stopped in the middle of one. It is for when no unit follows at once.
func (k *Packer) Rest() []byte {
	k.filled = 0
	k.put([]byte{0xFF}, (8-k.held)%8)
	return k.unit[:k.filled]
}

func (k *Packer) putParity(p *Plan, parity []byte) {
	k.put(k.coded[:1], 8*(p.prefixSize()-p.headerPrefix()))
	k.put(parity, 8*len(parity))
}

// put appends the first n bits of p to the unit.
func (k *Packer) put(p []byte, n int) {
	if k.held == 0 {
		whole := copy(k.unit[k.filled:], p[:n/8])
		k.filled, p, n = k.filled+whole, p[whole:], n%8
	}
	for i := 0; n > 0; i++ {
		take := min(n, 8)
		b := p[i] &^ (0xFF >> take)
		k.carry |= b >> k.held
		if k.held+take >= 8 {
			k.unit[k.filled], k.carry = k.carry, b<<(8-k.held)
			k.filled++
		}
		k.held, n = (k.held+take)%8, n-take
	}
}

// isPadded returns a header's padding bit.
func isPadded(header []byte) bool { return header[2]&2 != 0 }
