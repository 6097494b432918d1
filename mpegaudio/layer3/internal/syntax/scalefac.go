package syntax

import "github.com/j52/j52/mpegaudio/internal/bits"

// Scalefacs holds a scale factor for each band of a Layout.
type Scalefacs [MaxBands]uint8

// Slen gives the bits in a scale factor, by scalefac_compress and Band.Class (2.4.2.7).
var Slen = [16][Unscaled + 1]uint8{
	{0, 0}, {0, 1}, {0, 2}, {0, 3}, {3, 0}, {1, 1}, {1, 2}, {1, 3},
	{2, 1}, {2, 2}, {2, 3}, {3, 1}, {3, 2}, {3, 3}, {4, 2}, {4, 3},
}

// ScfsiBit gives the bit of Side.Scfsi that covers each long band.
var ScfsiBit = [MaxBands]uint8{8, 8, 8, 8, 8, 8, 4, 4, 4, 4, 4, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1}

// LowSlenLimit bounds the bits in a scale factor of each class for LowCompress.
var LowSlenLimit = [Unscaled + 1]uint8{4, 4, 3, 3}

// LowCompress returns the scalefac_compress that, at the lower sampling rates,
// gives each class of bands its number of bits.
func LowCompress(slen [Unscaled]uint8) uint16 {
	return (5*uint16(slen[0])+uint16(slen[1]))<<4 | uint16(slen[2])<<2 | uint16(slen[3])
}

// A lowScheme is a range of scalefac_compress at the lower sampling rates
// (ISO/IEC 13818-3 2.4.3.2). The offset into it is a number whose four digits
// give the bits in each of four runs of scale factors.
type lowScheme struct {
	first              uint16
	bases              [4]uint16
	long, short, mixed [4]int // the lengths of the runs
}

// lowPreflag is the scalefac_compress from which preflag is implied.
const lowPreflag = 500

var (
	scalefacSchemes = [3]lowScheme{
		{0, [4]uint16{5, 5, 4, 4}, [4]int{6, 5, 5, 5}, [4]int{9, 9, 9, 9}, [4]int{6, 9, 9, 9}},
		{400, [4]uint16{5, 5, 4, 1}, [4]int{6, 5, 7, 3}, [4]int{9, 9, 12, 6}, [4]int{6, 9, 12, 6}},
		{lowPreflag, [4]uint16{4, 3, 1, 1}, [4]int{11, 10}, [4]int{18, 18}, [4]int{15, 18}},
	}
	positionSchemes = [3]lowScheme{
		{0, [4]uint16{5, 6, 6, 1}, [4]int{7, 7, 7}, [4]int{12, 12, 12}, [4]int{6, 15, 12}},
		{180, [4]uint16{4, 4, 4, 1}, [4]int{6, 6, 6, 3}, [4]int{12, 9, 9, 6}, [4]int{6, 12, 9, 6}},
		{244, [4]uint16{4, 3, 1, 1}, [4]int{8, 8, 5}, [4]int{15, 12, 9}, [4]int{6, 18, 9}},
	}
)

// Widths returns the number of bits in each band's scale factor.
func (g *Granule) Widths(l *Layout) (widths [MaxBands]uint8) {
	if l.Low {
		return g.lowWidths()
	}
	slen := &Slen[g.ScalefacCompress]
	for i := range l.Bands {
		widths[i] = slen[l.Bands[i].Class]
	}
	return widths
}

func (g *Granule) lowWidths() (widths [MaxBands]uint8) {
	schemes, code := scalefacSchemes[:], g.ScalefacCompress
	if g.Positions {
		schemes, code = positionSchemes[:], code>>1
	}
	for len(schemes) > 1 && code >= schemes[1].first {
		schemes = schemes[1:]
	}
	scheme := &schemes[0]
	runs := scheme.long
	if g.Block == Short {
		runs = scheme.short
		if g.Mixed {
			runs = scheme.mixed
		}
	}
	code -= scheme.first
	end := runs[0] + runs[1] + runs[2] + runs[3]
	for run := len(runs) - 1; run >= 0; run-- {
		for range runs[run] {
			end--
			widths[end] = uint8(code % scheme.bases[run])
		}
		code /= scheme.bases[run]
	}
	return widths
}

// Read takes a granule's scale factors from r, and keeps those that scfsi shares.
func (s *Scalefacs) Read(r *bits.Reader, g *Granule, l *Layout, scfsi uint8) {
	widths := g.Widths(l)
	for i, width := range widths[:len(l.Bands)] {
		if scfsi&ScfsiBit[i] == 0 {
			s[i] = uint8(r.Read(uint(width)))
		}
	}
}

// Write appends the scale factors that scfsi does not share.
func (s *Scalefacs) Write(w *bits.Writer, g *Granule, l *Layout, scfsi uint8) {
	widths := g.Widths(l)
	for i, width := range widths[:len(l.Bands)] {
		if scfsi&ScfsiBit[i] == 0 {
			w.Write(uint64(s[i]), uint(width))
		}
	}
}

// Gain returns the global_gain that would alone give a band the step size that
// it has with this scale factor (2.4.3.4.7.1). A unit is a factor of 2^(1/4).
func (g *Granule) Gain(b *Band, scalefac uint8) int {
	return g.GlobalGain - 8*int(g.SubblockGain[b.Window&3]) - int(scalefac+g.Preflag*b.Pretab)*2<<(g.ScalefacScale&1)
}
