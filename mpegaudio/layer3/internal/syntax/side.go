// Package syntax reads and writes the side information and scale factors of
// Layer III (ISO/IEC 11172-3 and 13818-3, 2.4.1.7), and holds its scale factor bands.
package syntax

import (
	"github.com/j52/j52/mpegaudio"
	"github.com/j52/j52/mpegaudio/internal/bits"
)

const (
	// MaxBegin bounds main_data_begin, and so the bit reservoir, in octets.
	MaxBegin = 511
	// MaxLength bounds part2_3_length, in bits.
	MaxLength = 4095
	// UnityGain is the global_gain at which the step size is 1.
	UnityGain = 210
)

// The bits of mode_extension (2.4.2.3).
const (
	IntensityStereo = 1
	MidSideStereo   = 2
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
	ScalefacCompress uint16
	Block            BlockType
	Mixed            bool
	Table            [3]uint8
	// SubblockGain is indexed by Band.Window; the last is always 0.
	SubblockGain     [4]uint8
	Region0, Region1 int
	Preflag          uint8
	ScalefacScale    uint8
	Count1Table      uint8
	// Positions marks the second channel of intensity stereo at the lower
	// sampling rates, whose scale factors are sent in a way of their own.
	Positions bool
}

// Side is the side information of a frame.
type Side struct {
	MainDataBegin int
	// Scfsi has a bit for each group of bands, the lowest group in bit 3.
	Scfsi    [2]uint8
	Granules [2][2]Granule // by granule, then channel
}

// A Format is the form that a header gives the side information.
type Format struct {
	Channels int
	// Granules is 2, or 1 at the lower sampling rates.
	Granules  int
	intensity bool
}

// FormatOf returns the format of a Layer III frame.
func FormatOf(h mpegaudio.Header) Format {
	return Format{h.Mode.Channels(), h.Samples() / Lines, h.Mode == mpegaudio.JointStereo && h.ModeExtension&IntensityStereo != 0}
}

func (f Format) low() bool { return f.Granules == 1 }

// Size returns the length of the side information in octets.
func (f Format) Size() int {
	if f.low() {
		return 1 + 8*f.Channels
	}
	return 2 + 15*f.Channels
}

// MaxBegin returns the greatest main_data_begin.
func (f Format) MaxBegin() int { return 1<<f.widths().begin - 1 }

// fieldWidths holds the bits in the fields that differ between formats.
type fieldWidths struct{ begin, private, scfsi, compress, preflag uint }

func (f Format) widths() fieldWidths {
	if f.low() {
		return fieldWidths{begin: 8, private: uint(f.Channels), compress: 9}
	}
	return fieldWidths{begin: 9, private: uint(7 - 2*f.Channels), scfsi: 4, compress: 4, preflag: 1}
}

// Read takes the side information from r, and reports whether the standard allows it.
func (s *Side) Read(r *bits.Reader, f Format) bool {
	widths := f.widths()
	s.MainDataBegin = int(r.Read(widths.begin))
	r.Skip(widths.private)
	for ch := range f.Channels {
		s.Scfsi[ch] = uint8(r.Read(widths.scfsi))
	}
	for gr := range f.Granules {
		for ch := range f.Channels {
			g := &s.Granules[gr][ch]
			if !g.read(r, &widths) {
				return false
			}
			g.Positions = f.low() && f.intensity && ch == 1
			if g.ScalefacCompress >= lowPreflag && !g.Positions {
				g.Preflag = 1
			}
		}
	}
	return true
}

func (g *Granule) read(r *bits.Reader, widths *fieldWidths) bool {
	*g = Granule{
		Length:           int(r.Read(12)),
		BigValues:        int(r.Read(9)),
		GlobalGain:       int(r.Read(8)),
		ScalefacCompress: uint16(r.Read(widths.compress)),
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
	g.Preflag, g.ScalefacScale, g.Count1Table = uint8(r.Read(widths.preflag)), uint8(r.Read(1)), uint8(r.Read(1))
	return 2*g.BigValues <= Lines && switched == (g.Block != Normal)
}

// Write appends the side information to w.
func (s *Side) Write(w *bits.Writer, f Format) {
	widths := f.widths()
	w.Write(uint64(s.MainDataBegin), widths.begin)
	w.Write(0, widths.private)
	for ch := range f.Channels {
		w.Write(uint64(s.Scfsi[ch]), widths.scfsi)
	}
	for gr := range f.Granules {
		for ch := range f.Channels {
			s.Granules[gr][ch].write(w, &widths)
		}
	}
}

func (g *Granule) write(w *bits.Writer, widths *fieldWidths) {
	w.Write(uint64(g.Length), 12)
	w.Write(uint64(g.BigValues), 9)
	w.Write(uint64(g.GlobalGain), 8)
	w.Write(uint64(g.ScalefacCompress), widths.compress)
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
	w.Write(uint64(g.Preflag<<2|g.ScalefacScale<<1|g.Count1Table), widths.preflag+2)
}

// MainBits returns the length of the frame's main data.
func (s *Side) MainBits(f Format) int {
	n := 0
	for gr := range f.Granules {
		for ch := range f.Channels {
			n += s.Granules[gr][ch].Length
		}
	}
	return n
}
