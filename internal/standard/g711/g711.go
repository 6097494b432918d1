// Package g711 converts between 16-bit linear samples and the A-law and µ-law
// octets of ITU-T G.711, as they go on the line.
//
// The encoders keep the top 14 bits and take the nearest level, as ffmpeg
// does. Where two segments meet, that puts the boundary a quarter of the finer
// step above the decision value in G.711's tables.
package g711

// The bits that each law inverts on the line, for a positive sample.
const (
	aLawMask  = 0xD5
	muLawMask = 0xFF
	signBit   = 0x80
)

// A law holds one companding law's tables.
type law struct {
	level [256]int16
	// code is the octet for each positive 14-bit magnitude.
	code [1<<13 + 1]byte
}

var aLaw, muLaw law

func init() {
	aLaw.build(aLawMask, func(segment, step int) int {
		if segment == 0 {
			return 16*step + 8
		}
		return (2*step + 33) << (segment + 2)
	})
	muLaw.build(muLawMask, func(segment, step int) int {
		return 4 * ((2*step+33)<<segment - 33)
	})
}

func (l *law) build(mask byte, level func(segment, step int) int) {
	magnitude := 0
	for i := range 128 {
		octet, v := byte(i)^mask, level(i/16, i%16)
		l.level[octet], l.level[octet^signBit] = int16(v), int16(-v)
		end := len(l.code)
		if next := i + 1; next < 128 {
			end = (v + level(next/16, next%16) + 4) / 8
		}
		for ; magnitude < end; magnitude++ {
			l.code[magnitude] = octet
		}
	}
}

func (l *law) encode(x int16) byte {
	if x < 0 {
		return l.code[-(x>>2)] ^ signBit
	}
	return l.code[x>>2]
}

// EncodeALaw returns the A-law octet for a sample.
func EncodeALaw(x int16) byte { return aLaw.encode(x) }

// DecodeALaw returns the sample for an A-law octet.
func DecodeALaw(b byte) int16 { return aLaw.level[b] }

// EncodeMuLaw returns the µ-law octet for a sample.
func EncodeMuLaw(x int16) byte { return muLaw.encode(x) }

// DecodeMuLaw returns the sample for a µ-law octet.
func DecodeMuLaw(b byte) int16 { return muLaw.level[b] }
