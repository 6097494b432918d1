package h221

import (
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestBASParity(t *testing.T) {
	// The parity of each single bit, with b0 the most significant.
	for i, parity := range []byte{0xD7, 0x79, 0xF2, 0x33, 0x66, 0xCC, 0x4F, 0x9E} {
		if got := reorder(byte(basWords[1<<i]), &oddOrder); got != parity {
			t.Errorf("code %02X has parity %02X, want %02X", 1<<i, got, parity)
		}
	}
	// Table 2: b1 goes in SC bit 12, and b4 in bit 14.
	if basWords[0x40]>>8 != 0x10 || basWords[0x08]>>8 != 0x04 {
		t.Error("the code's bits are out of order")
	}
}

func TestBASCorrectsAnyTwoErrors(t *testing.T) {
	for e := range 1 << 16 {
		for octet := 0; octet < 256 && bits.OnesCount(uint(e)) <= 3; octet++ {
			got, corrected, ok := decodeBAS(basWords[octet] ^ uint16(e))
			if n := bits.OnesCount(uint(e)); n <= 2 && (!ok || got != byte(octet) || corrected != n) {
				t.Fatalf("%02X with errors %04X gave %02X, %d, %v", octet, e, got, corrected, ok)
			} else if n == 3 && ok && corrected < 2 {
				t.Fatalf("%02X with errors %04X passes for a word beyond doubt", octet, e)
			}
		}
	}
}

// The four-stage register of 2.6.1.1, beside the word-at-a-time form.
func TestCRC4(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range 400 {
		p, size := randomOctets(random, random.IntN(500)), 7+i%2
		var register byte
		for _, b := range p {
			for k := range size {
				register = register<<1&0xF ^ (register>>3^b>>(7-k)&1)*3
			}
		}
		cut := random.IntN(len(p) + 1)
		if got := crc4(0).add(p[:cut], size == 7).add(p[cut:], size == 7).sum(); got != register {
			t.Fatalf("%d octets of %d bits: %X, want %X", len(p), size, got, register)
		}
	}
}

func TestMultiframeFromAnyPoint(t *testing.T) {
	// Figure 3 for multiframe number 15, which follows 0, of channel 6 with TEA.
	if got := bits.Reverse16(multiframeBits(smfPerMultiframe, 6, true)); got != 0b1010_1110_1101_1110 {
		t.Errorf("%016b", got)
	}
	for channel := 1; channel <= MaxChannels; channel++ {
		var recent uint16
		for smf := range 2 * smfPerCycle {
			recent = recent>>2 | multiframeBits(smf, channel, channel%2 == 0)>>(smf%8*2)<<14
			if got, ok := readMultiframe(recent); smf >= 7 && (!ok || got != reading{smf % smfPerCycle, channel, true}) {
				t.Fatalf("channel %d at %d read as %+v, %v", channel, smf, got, ok)
			}
		}
	}
}

func TestNames(t *testing.T) {
	for c, want := range map[Code]string{
		ISO32k + 9: "Au-124.8k (111)[16] (001)[10]", channel2 + 4: "channel 6 (001)[22]", AudioOff: "Au-off, F (000)[31]",
		lossOfInitial: "loss i.c. (001)[17]", rateCommands | 29: "rate 1472 (001)[29]", derestrict: "derestrict (010)[28]",
		LoopOff: "loop-off (010)[21]", lsdVariable: "var-LSD (011)[31]", CapH12: "H12 (100)[31]", dataCaps | 31: "MBE (101)[31]",
		CapRestrict: "restrict (100)[22]", NSComm: "NS-comm (111)[31]", Cap48kHz: "48 kHz (111)[16] (100)[30]",
		Protection0 + 3: "error mode 3 (111)[16] (001)[28]", tableISO | 3<<5 | 26: "HSD-1536k (111)[16] (011)[26]",
		tableApps | 5<<5 | 21: "V.120 HSD (111)[18] (101)[21]", G722Mode3: "G.722, m3 (000)[25]",
	} {
		if got := c.String() + " " + c.Number(); got != want {
			t.Errorf("%q, want %q", got, want)
		}
	}
	if s := (tableMain | 6<<5).String(); !strings.HasPrefix(s, "reserved (110)") {
		t.Error(s)
	}
}
