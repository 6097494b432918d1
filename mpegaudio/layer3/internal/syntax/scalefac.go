package syntax

import "github.com/j52/j52/mpegaudio/internal/bits"

// Scalefacs holds a scale factor for each band of a Layout.
type Scalefacs [MaxBands]uint8

// Slen gives the bits in a scale factor, by scalefac_compress and Band.Class (2.4.2.7).
var Slen = [16][3]uint8{
	{0, 0}, {0, 1}, {0, 2}, {0, 3}, {3, 0}, {1, 1}, {1, 2}, {1, 3},
	{2, 1}, {2, 2}, {2, 3}, {3, 1}, {3, 2}, {3, 3}, {4, 2}, {4, 3},
}

// ScfsiBit gives the bit of Side.Scfsi that covers each long band.
var ScfsiBit = [MaxBands]uint8{8, 8, 8, 8, 8, 8, 4, 4, 4, 4, 4, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1}

// Read takes a granule's scale factors from r, and keeps those that scfsi shares.
func (s *Scalefacs) Read(r *bits.Reader, g *Granule, l *Layout, scfsi uint8) {
	slen := &Slen[g.ScalefacCompress]
	for i := range l.Bands {
		if scfsi&ScfsiBit[i] == 0 {
			s[i] = uint8(r.Read(uint(slen[l.Bands[i].Class])))
		}
	}
}

// Write appends the scale factors that scfsi does not share.
func (s *Scalefacs) Write(w *bits.Writer, g *Granule, l *Layout, scfsi uint8) {
	slen := &Slen[g.ScalefacCompress]
	for i := range l.Bands {
		if scfsi&ScfsiBit[i] == 0 {
			w.Write(uint64(s[i]), uint(slen[l.Bands[i].Class]))
		}
	}
}

// Gain returns the global_gain that would alone give a band the step size that
// it has with this scale factor (2.4.3.4.7.1). A unit is a factor of 2^(1/4).
func (g *Granule) Gain(b *Band, scalefac uint8) int {
	return g.GlobalGain - 8*int(g.SubblockGain[b.Window&3]) - int(scalefac+g.Preflag*b.Pretab)*2<<(g.ScalefacScale&1)
}
