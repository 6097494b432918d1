// Package syntax reads and writes the side information and scale factors of
// Layer III (ISO/IEC 11172-3 2.4.1.7), and holds its scale factor bands.
package syntax

import "github.com/j52/j52/mpegaudio/internal/bits"

const (
	// MaxBegin bounds main_data_begin, and so the bit reservoir, in octets.
	MaxBegin = 511
	// MaxLength bounds part2_3_length, in bits.
	MaxLength = 4095
	// UnityGain is the global_gain at which the step size is 1.
	UnityGain = 210
	// SwitchedRegion is the line at which region 0 ends unless the block is Normal.
	SwitchedRegion = 36
)

// BlockType names a granule's window.
type BlockType uint8

// The block types, numbered as in the bit stream.
const (
	Normal BlockType = iota
	Start
	Short
	Stop
)

// A Granule is the side information of one granule of one channel.
type Granule struct {
	Length           int // part2_3_length
	BigValues        int
	GlobalGain       int
	ScalefacCompress uint8
	Block            BlockType
	Mixed            bool
	Table            [3]uint8
	// SubblockGain is indexed by Band.Window; the last is always 0.
	SubblockGain     [4]uint8
	Region0, Region1 int
	Preflag          uint8
	ScalefacScale    uint8
	Count1Table      uint8
}

// Side is the side information of a frame.
type Side struct {
	MainDataBegin int
	// Scfsi has a bit for each group of bands, the lowest group in bit 3.
	Scfsi    [2]uint8
	Granules [2][2]Granule // by granule, then channel
}

// SideSize returns the length of the side information in octets.
func SideSize(channels int) int { return 2 + 15*channels }

func privateBits(channels int) uint { return uint(7 - 2*channels) }

// Read takes the side information from r, and reports whether the standard allows it.
func (s *Side) Read(r *bits.Reader, channels int) bool {
	s.MainDataBegin = int(r.Read(9))
	r.Skip(privateBits(channels))
	for ch := range channels {
		s.Scfsi[ch] = uint8(r.Read(4))
	}
	for gr := range s.Granules {
		for ch := range channels {
			if !s.Granules[gr][ch].read(r) {
				return false
			}
		}
	}
	return true
}

func (g *Granule) read(r *bits.Reader) bool {
	*g = Granule{
		Length:           int(r.Read(12)),
		BigValues:        int(r.Read(9)),
		GlobalGain:       int(r.Read(8)),
		ScalefacCompress: uint8(r.Read(4)),
	}
	switched := r.Read(1) == 1
	if switched {
		g.Block, g.Mixed = BlockType(r.Read(2)), r.Read(1) == 1
		for i := range 2 {
			g.Table[i] = uint8(r.Read(5))
		}
		for w := range 3 {
			g.SubblockGain[w] = uint8(r.Read(3))
		}
	} else {
		for i := range 3 {
			g.Table[i] = uint8(r.Read(5))
		}
		g.Region0, g.Region1 = int(r.Read(4)), int(r.Read(3))
	}
	g.Preflag, g.ScalefacScale, g.Count1Table = uint8(r.Read(1)), uint8(r.Read(1)), uint8(r.Read(1))
	return 2*g.BigValues <= Lines && switched == (g.Block != Normal)
}

// Write appends the side information to w.
func (s *Side) Write(w *bits.Writer, channels int) {
	w.Write(uint64(s.MainDataBegin), 9)
	w.Write(0, privateBits(channels))
	for ch := range channels {
		w.Write(uint64(s.Scfsi[ch]), 4)
	}
	for gr := range s.Granules {
		for ch := range channels {
			s.Granules[gr][ch].write(w)
		}
	}
}

func (g *Granule) write(w *bits.Writer) {
	w.Write(uint64(g.Length), 12)
	w.Write(uint64(g.BigValues), 9)
	w.Write(uint64(g.GlobalGain), 8)
	w.Write(uint64(g.ScalefacCompress), 4)
	if g.Block != Normal {
		flags := 1<<3 | uint64(g.Block)<<1
		if g.Mixed {
			flags |= 1
		}
		w.Write(flags, 4)
		for _, t := range g.Table[:2] {
			w.Write(uint64(t), 5)
		}
		for _, gain := range g.SubblockGain[:3] {
			w.Write(uint64(gain), 3)
		}
	} else {
		w.Write(0, 1)
		for _, t := range g.Table {
			w.Write(uint64(t), 5)
		}
		w.Write(uint64(g.Region0<<3|g.Region1), 7)
	}
	w.Write(uint64(g.Preflag<<2|g.ScalefacScale<<1|g.Count1Table), 3)
}

// MainBits returns the length of the frame's main data.
func (s *Side) MainBits(channels int) int {
	n := 0
	for ch := range channels {
		n += s.Granules[0][ch].Length + s.Granules[1][ch].Length
	}
	return n
}
