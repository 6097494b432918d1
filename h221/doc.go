// Package h221 implements the frame structure of ITU-T H.221 (1990), with the
// Au-ISO extension of J.52 Appendix I, on one to six B-channels or the time
// slots of one H0, H11 or H12 channel.
//
// A [Transmitter] frames a line and a [Receiver] takes one apart. Both work on
// octet times, one octet of each channel in turn, in blocks of any size, and
// hold back no octet longer than unequal routes demand. They do no I/O, read no
// clock and do not allocate. Package h242 makes a negotiating pair of them.
package h221

// The frame structure (2.1, 2.2), in octet times.
const (
	frameOctets = 80
	// SubMultiframe is an even frame and an odd one. It carries one BAS word
	// and one CRC4, and a mode lasts a whole number of them.
	SubMultiframe = 2 * frameOctets
	// Multiframe is the span of the multiframe alignment signal.
	Multiframe = smfPerMultiframe * SubMultiframe

	smfPerMultiframe = 8
	// smfPerCycle is the period of the multiframe numbering.
	smfPerCycle = 16 * smfPerMultiframe
	// serviceOctets is how many octets of a frame carry FAS and BAS.
	serviceOctets = 16
)

// Limits of a line.
const (
	// MaxChannels is the most B-channels that can be numbered (2.7.1).
	MaxChannels = 6
	// MaxWidth is the most channels or time slots in a line.
	MaxWidth = 32
	// MaxSkew is the bound, in octet times, below which a difference in delay
	// between channels is equalised: half the period of the numbering.
	MaxSkew = smfPerCycle / 2 * SubMultiframe
)

// faw is the frame alignment word: bits 2 to 8 of an even frame's FAS.
const faw = 0b0011011

// Bits of an odd frame's FAS (Figure 2).
const (
	oddMark = 0x40
	bitA    = 0x20
	bitE    = 0x10
	bitsC   = 0x0F
)
