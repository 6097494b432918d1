package neon

import "math"

// Size is the length of a vector register in octets, and Slot that of 32 sub-band samples.
const (
	Size = 16
	Slot = 8 * Size
)

// A Mem is an address: a register and an offset.
type Mem struct {
	base   X
	offset int
}

// Offset returns the address so many octets on.
func (m Mem) Offset(octets int) Mem { return Mem{m.base, m.offset + octets} }

// Copy returns a new pointer to the same place.
func Copy(m Mem) Mem {
	x := newX()
	emit("ADD $%d, R%v, R%v", m.offset, m.base.r, x.r)
	return Mem{base: x}
}

// Centred is Copy with the register pointing to the middle of span octets. Pairs
// of vectors can be reached only within 1024 octets of it.
func Centred(m Mem, span int) Mem { return Copy(m.Offset(span / 2)).Offset(-span / 2) }

// Index returns a new pointer, x shifted left further on.
func (m Mem) Index(x X, shift int) Mem {
	sum := newX()
	emit("ADD R%v<<%d, R%v, R%v", x.r, shift, m.base.r, sum.r)
	return Mem{sum, m.offset}
}

// RaiseTo makes x at least the int at m.
func (x X) RaiseTo(m Mem) {
	other := newX()
	emit("MOVD %d(R%v), R%v", m.offset, m.base.r, other.r)
	emit("CMP R%v, R%v", x.r, other.r)
	emit("CSEL GT, R%v, R%v, R%[2]v", other.r, x.r)
}

// Advance moves pointers on.
func Advance(octets int, pointers ...Mem) {
	for _, m := range pointers {
		emit("ADD $%d, R%v", octets, m.base.r)
	}
}

// AdvanceBy moves a pointer on by the octets in a register.
func AdvanceBy(octets X, m Mem) { emit("ADD R%v, R%v", octets.r, m.base.r) }

func pairable(offset int) bool { return offset%Size == 0 && offset >= -64*Size && offset < 64*Size }

// transfer loads or stores v, two registers at a time where it can.
func transfer(v V, m Mem, pair, single string) {
	for i := 0; i < len(v); i++ {
		offset := m.offset + i*Size
		if i+1 < len(v) && pairable(offset) {
			emit(pair, offset, m.base.r, v[i], v[i+1])
			i++
		} else {
			emit(single, offset, m.base.r, v[i])
		}
	}
}

func load(v V, m Mem) V {
	transfer(v, m, "FLDPQ %d(R%v), (F%v, F%v)", "FMOVQ %d(R%v), F%v")
	return v
}

// Load loads n registers.
func Load(m Mem, n int) V { return load(newV(n), m) }

// Store stores v.
func Store(v V, m Mem) {
	transfer(v, m, "FSTPQ (F%[3]v, F%[4]v), %[1]d(R%[2]v)", "FMOVQ F%[3]v, %[1]d(R%[2]v)")
}

// plain returns the register of an address that must have no offset.
func (m Mem) plain() *register {
	if m.offset != 0 {
		panic("this instruction takes no offset")
	}
	return m.base.r
}

// Take loads n registers, an even number, and moves the pointer on by step at no cost.
func Take(m Mem, n, step int) V {
	v := newV(n)
	load(v[2:], m.Offset(2*Size))
	emit("FLDPQ.P %d(R%v), (F%v, F%v)", step, m.plain(), v[0], v[1])
	return v
}

// Put is to Store as Take is to Load.
func Put(v V, m Mem, step int) {
	Store(v[2:], m.Offset(2*Size))
	emit("FSTPQ.P (F%v, F%v), %d(R%v)", v[0], v[1], step, m.plain())
}

// TakeOne loads one value into every lane, and moves the pointer past it.
func TakeOne(m Mem) V {
	v := newV(1)
	emit("VLD1R.P 4(R%v), [V%v.S4]", m.plain(), v[0])
	return v
}

// StoreFirst stores the first lane of v.
func StoreFirst(v V, m Mem) { emit("FMOVS F%v, %d(R%v)", v[0], m.offset, m.base.r) }

// EveryOther loads n registers from m[0], m[2] and so on. It does not touch the
// value after the last.
func EveryOther(m Mem, n int) V {
	all := Load(m, 2*n-1)
	last := Load(m.Offset((2*n-1)*Size-4), 1)
	even, odd := Deal(append(all, EXT(last, last, 1)...))
	return UZP1(even, odd)
}

// Deal returns the first, third and so on of the registers of v, and the others.
func Deal(v V) (even, odd V) {
	for i := 0; i < len(v); i += 2 {
		even, odd = append(even, v[i]), append(odd, v[i+1])
	}
	return even, odd
}

// Weave undoes Deal.
func Weave(even, odd V) (v V) {
	for i := range even {
		v = append(v, even[i], odd[i])
	}
	return v
}

// Zero returns n registers of zeros.
func Zero(n int) V {
	v := newV(n)
	for _, r := range v {
		emit("VMOVI $0, V%v.B16", r)
	}
	return v
}

// Spread returns a register with the low half of x in every lane.
func Spread(x X) V {
	v := newV(1)
	emit("VDUP R%v, V%v.S4", x.r, v[0])
	return v
}

// Bits returns a register with the same bits in every lane.
func Bits(bits uint32) V { return Spread(Constant(int(bits))) }

// Splat returns a register with x in every lane.
func Splat(x float32) V { return Bits(math.Float32bits(x)) }

// Lanes returns a register with the given bits in its lanes.
func Lanes(a, b, c, d uint32) V {
	v := newV(1)
	emit("VMOVQ $%#016x, $%#016x, V%v", uint64(b)<<32|uint64(a), uint64(d)<<32|uint64(c), v[0])
	return v
}

// Reverser returns a function that gives all the lanes of a row in reverse order.
func Reverser() func(V) V {
	order := Lanes(0x0F0E0D0C, 0x0B0A0908, 0x07060504, 0x03020100)
	return func(v V) V {
		reversed := newV(len(v))
		for i, r := range reversed {
			emit("VTBL V%v.B16, [V%v.B16], V%v.B16", order[0], v[len(v)-1-i], r)
		}
		return reversed
	}
}

// A Table is eight values in which lanes can be looked up.
type Table struct{ v V }

// LoadTable loads a Table.
func LoadTable(m Mem) Table {
	v := newV(2)
	v[0].next = v[1]
	return Table{load(v, m)}
}

// Indexer returns a function that turns integers from 0 to 7 into what Table.At takes.
func Indexer() func(V) V {
	scale, octets := Bits(0x04040404), Bits(0x03020100)
	return func(v V) V { return ADD(MUL(v, scale), octets) }
}

// At looks up each lane of index.
func (t Table) At(index V) V {
	v := newV(len(index))
	for i, r := range v {
		emit("VTBL V%v.B16, [V%v.B16, V%v.B16], V%v.B16", index[i], t.v[0], t.v[1], r)
	}
	return v
}
