package sscs

// A Coder is a family of audio formats.
type Coder uint8

// The coders. Only the first three are more to this package than a length.
const (
	G711 Coder = iota
	G722
	GenericSID
	Opaque
)

// A Format is one of the encodings of Annexes B to I and Q.
type Format struct {
	Name  string
	Coder Coder
	// Bits is how many of each octet's top bits G711 or G722 keeps.
	Bits int
	// The bits of the first octet under mask must equal match.
	mask, match byte
}

var (
	g711r64 = &Format{Name: "G.711-64", Coder: G711, Bits: 8}
	g711r56 = &Format{Name: "G.711-56", Coder: G711, Bits: 7}
	g711r48 = &Format{Name: "G.711-48", Coder: G711, Bits: 6}
	g722r64 = &Format{Name: "G.722-64", Coder: G722, Bits: 8}
	g722r56 = &Format{Name: "G.722-56", Coder: G722, Bits: 7}
	g722r48 = &Format{Name: "G.722-48", Coder: G722, Bits: 6}
	sid     = &Format{Name: "generic SID", Coder: GenericSID}
)

func opaque(name string) *Format { return &Format{Name: name, Coder: Opaque} }

// g7231 returns a format whose frames give their kind in two bits (Annex D).
func g7231(name string, kind byte) *Format {
	return &Format{Name: name, Coder: Opaque, mask: 3, match: kind}
}

// The noise levels of the generic SID, in -dBm0 (Table I.1).
const (
	loudestNoise  = 30
	quietestNoise = 78
	// NoNoise is the level that asks for silence.
	NoNoise = 127
)

// NoiseLevel reads a generic SID (Figure I.1).
func NoiseLevel(p []byte) int { return int(p[0] & 0x7F) }

// valid checks what the format's figure fixes beyond the length.
func (f *Format) valid(p []byte) bool {
	if f.Coder == GenericSID {
		level := NoiseLevel(p)
		return level == NoNoise || level >= loudestNoise && level <= quietestNoise
	}
	return p[0]&f.mask == f.match
}

// Pack appends the top bits of each G711 or G722 octet, earliest first
// (Figures B.1 to B.3, C.1 to C.3). The octets come in eights.
func (f *Format) Pack(dst, octets []byte) []byte {
	var acc, n uint
	for _, o := range octets {
		acc = acc<<f.Bits | uint(o)>>(8-f.Bits)
		n += uint(f.Bits)
		if n >= 8 {
			n -= 8
			dst = append(dst, byte(acc>>n))
		}
	}
	return dst
}

// Unpack undoes Pack. The bits that were dropped read as ones.
func (f *Format) Unpack(dst, payload []byte) []byte {
	var acc uint
	n := 0
	for _, b := range payload {
		acc = acc<<8 | uint(b)
		for n += 8; n >= f.Bits; {
			n -= f.Bits
			dst = append(dst, byte(acc>>n)<<(8-f.Bits)|0xFF>>f.Bits)
		}
	}
	return dst
}
