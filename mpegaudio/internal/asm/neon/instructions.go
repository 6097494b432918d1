package neon

import (
	"encoding/binary"
	"fmt"
	"log"
	"strings"

	"golang.org/x/arch/arm64/arm64asm"
)

// The instructions have Arm's names, and take their sources in Arm's order. Each
// returns its result in fresh registers, unless it takes a destination first.

// Those on floats.
var (
	FADD   = encoded2("fadd", 0x4E20D400)
	FSUB   = encoded2("fsub", 0x4EA0D400)
	FDIV   = encoded2("fdiv", 0x6E20FC00)
	FMAX   = encoded2("fmax", 0x4E20F400)
	FMIN   = encoded2("fmin", 0x4EA0F400)
	FADDP  = encoded2("faddp", 0x6E20D400) // adds neighbours
	FACGT  = encoded2("facgt", 0x6EA0EC00) // all ones where |a| > |b|, which is false of NaN
	FCMGT  = encoded2("fcmgt", 0x6EA0E400) // all ones where a > b
	FABS   = encoded1("fabs", 0x4EA0F800)
	FNEG   = encoded1("fneg", 0x6EA0F800)
	FSQRT  = encoded1("fsqrt", 0x6EA1F800)
	FRINTN = encoded1("frintn", 0x4E218800) // rounds to nearest, ties to even
	FRINTM = encoded1("frintm", 0x4E219800) // rounds down
	FMAXV  = encoded1("fmaxv", 0x6E30F800)  // puts the greatest lane in the first
	FMINV  = encoded1("fminv", 0x6EB0F800)
	fmul   = encoded2("fmul", 0x6E20DC00)
)

// Conversions. Those to integers saturate, and make NaN 0.
var (
	FCVTZS = encoded1("fcvtzs", 0x4EA1B800) // towards zero
	FCVTNS = encoded1("fcvtns", 0x4E21A800) // to nearest, ties to even
	SCVTF  = encoded1("scvtf", 0x4E21D800)
	SXTL   = encoded1("sxtl", 0x0F10A400)  // widens the low four int16s
	SXTL2  = encoded1("sxtl2", 0x4F10A400) // and the high four
)

// Those on integers and bits.
var (
	ADD   = native("VADD", "S4")
	SUB   = native("VSUB", "S4")
	AND   = native("VAND", "B16")
	ORR   = native("VORR", "B16")
	EOR   = native("VEOR", "B16")
	MUL   = encoded2("mul", 0x4EA09C00)
	SMAX  = encoded2("smax", 0x4EA06400)
	SMIN  = encoded2("smin", 0x4EA06C00)
	UMINV = encoded1("uminv", 0x6EB1A800) // puts the least lane in the first
	CMGT  = encoded2("cmgt", 0x4EA03400)  // all ones where a > b
	CMLT  = encoded1("cmlt", 0x4EA0A800)  // all ones where the sign bit is set
)

// Those on eight lanes of uint16.
var (
	UABD16  = encoded2("uabd", 0x6E607400) // the size of the difference
	UMIN16  = encoded2("umin", 0x6E606C00)
	UMINV16 = encoded1("uminv", 0x6E71A800) // leaves zeros above the least
	Last16  = encoded1("dup", 0x4E1E0400)   // copies the last lane to all
)

// MLA16 adds a times b to sum.
func MLA16(sum, a, b V) {
	for i, d := range sum {
		word("mla", 0x4E609400, d, a[i], b[i])
	}
}

// Those that move lanes.
var (
	DUP  = encoded1("dup", 0x4E040400) // copies the first lane to all
	ZIP1 = native("VZIP1", "S4")       // a0 b0 a1 b1
	ZIP2 = native("VZIP2", "S4")       // a2 b2 a3 b3
	UZP1 = native("VUZP1", "S4")       // a0 a2 b0 b2
	UZP2 = native("VUZP2", "S4")       // a1 a3 b1 b3
)

// A Factor is a V or a Lane.
type Factor interface{ factor() }

func (V) factor()    {}
func (Lane) factor() {}

// FMUL returns a times b.
func FMUL(a V, b Factor) V {
	lane, ok := b.(Lane)
	if !ok {
		return fmul(a, b.(V))
	}
	product := newV(len(a))
	byLane("fmul", 0x4F809000, product, a, lane)
	return product
}

// FMLA adds a times b to sum.
func FMLA(sum, a V, b Factor) { accumulate("fmla", 0x4F801000, sum, a, b) }

// FMLS takes a times b from sum.
func FMLS(sum, a V, b Factor) { accumulate("fmls", 0x4F805000, sum, a, b) }

// AddProduct is FMLA, or FMUL if there is no sum yet. It returns the sum.
func AddProduct(sum, a V, b Factor) V {
	if sum == nil {
		return FMUL(a, b)
	}
	FMLA(sum, a, b)
	return sum
}

func accumulate(name string, laneOpcode uint32, sum, a V, b Factor) {
	if lane, ok := b.(Lane); ok {
		byLane(name, laneOpcode, sum, a, lane)
		return
	}
	nativeInto("V"+strings.ToUpper(name), "S4", sum, a, b.(V))
}

func byLane(name string, opcode uint32, dst, a V, b Lane) {
	opcode |= uint32(b.index&1)<<21 | uint32(b.index>>1)<<11
	for i, d := range dst {
		word(name, opcode, d, a.at(i), b.r)
	}
}

// BIT replaces the bits of dst with those of a, where mask is set.
func BIT(dst, a, mask V) { nativeInto("VBIT", "B16", dst, a, mask) }

// USRA adds a, shifted right, to sum.
func USRA(sum, a V, shift int) {
	for i, d := range sum {
		emit("VUSRA $%d, V%v.S4, V%v.S4", shift, a.at(i), d)
	}
}

// EXT returns, for each register, the lanes of a from the given one on, and then those of b.
func EXT(a, b V, lane int) V {
	v := newV(len(a))
	for i, d := range v {
		emit("VEXT $%d, V%v.B16, V%v.B16, V%v.B16", 4*lane, b[i], a[i], d)
	}
	return v
}

// SQXTN narrows each two registers of int32s to one of int16s, saturating.
func SQXTN(a V) V {
	v := newV(len(a) / 2)
	for i, d := range v {
		word("sqxtn", 0x0E614800, d, a[2*i])
		word("sqxtn2", 0x4E614800, d, a[2*i+1])
	}
	return v
}

// Fold reduces a row, whose length is a power of two, to one register.
func Fold(op func(a, b V) V, v V) V {
	for len(v) > 1 {
		v = op(v[:len(v)/2], v[len(v)/2:])
	}
	return v
}

// Sum returns a register with the sum of a row's floats in every lane.
func Sum(v V) V {
	v = Fold(FADD, v)
	v = FADDP(v, v)
	return FADDP(v, v)
}

func native(name, arrangement string) func(a, b V) V {
	return func(a, b V) V {
		v := newV(max(len(a), len(b)))
		nativeInto(name, arrangement, v, a, b)
		return v
	}
}

func nativeInto(name, arrangement string, dst, a, b V) {
	for i, d := range dst {
		emit("%s V%v.%s, V%v.%[3]s, V%[5]v.%[3]s", name, b.at(i), arrangement, a.at(i), d)
	}
}

func encoded1(name string, opcode uint32) func(a V) V {
	return func(a V) V {
		v := newV(len(a))
		for i, d := range v {
			word(name, opcode, d, a[i])
		}
		return v
	}
}

func encoded2(name string, opcode uint32) func(a, b V) V {
	return func(a, b V) V {
		v := newV(max(len(a), len(b)))
		for i, d := range v {
			word(name, opcode, d, a.at(i), b.at(i))
		}
		return v
	}
}

// word emits an instruction that Go's assembler lacks. The registers are Rd, Rn
// and, if it has one, Rm.
func word(name string, opcode uint32, registers ...*register) {
	add(func() string {
		code := opcode
		for i, r := range registers {
			code |= uint32(r.actual().number) << []int{0, 5, 16}[i]
		}
		decoded, err := arm64asm.Decode(binary.LittleEndian.AppendUint32(nil, code))
		text := arm64asm.GNUSyntax(decoded)
		if err != nil || !strings.HasPrefix(text, name+" ") {
			log.Fatalf("%#08x is %q, not %s", code, text, name)
		}
		return fmt.Sprintf("\tWORD $%#08x // %s", code, text)
	}, registers...)
}
