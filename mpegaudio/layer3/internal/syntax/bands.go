package syntax

import "slices"

const (
	// Lines is the number of spectral lines, and of samples, in a granule.
	Lines = 576
	// LongBands is the number of bands in a long block, counting the top one,
	// which has no scale factor.
	LongBands = 22
	// MaxBands is the number of bands in a short block: 13 in each of 3 windows.
	MaxBands = 39
	// LongWindow is the Window of a band that belongs to no short window.
	LongWindow = 3
	// Unscaled is the Class of the top band.
	Unscaled = 2
)

// A Band is a run of lines, in the order of the bit stream, with one step size.
type Band struct {
	Start, End int
	// Window is 0 to 2, or LongWindow.
	Window uint8
	// Class is 0 if the scale factor has slen1 bits, 1 for slen2, or Unscaled.
	Class uint8
	// Pretab is what preflag adds to the scale factor (Table B.6).
	Pretab uint8
}

// A Layout describes the lines of one kind of block.
type Layout struct {
	Bands []Band
	// Place gives each line's index in the filter bank's 18 rows of 32 sub-bands.
	// In a short block, row 3k+w holds line k of window w.
	Place [Lines]uint16
}

// Layouts holds the layouts of one sampling rate.
type Layouts struct {
	Long, Short, Mixed Layout
}

var pretab = [LongBands]uint8{11: 1, 1, 1, 1, 2, 2, 3, 3, 3, 2}

// The band edges are those of Table B.8.
var (
	layouts32 = newLayouts(
		[]int{0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 54, 66, 82, 102, 126, 156, 194, 240, 296, 364, 448, 550, 576},
		[]int{0, 4, 8, 12, 16, 22, 30, 42, 58, 78, 104, 138, 180, 192})
	layouts44 = newLayouts(
		[]int{0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 52, 62, 74, 90, 110, 134, 162, 196, 238, 288, 342, 418, 576},
		[]int{0, 4, 8, 12, 16, 22, 30, 40, 52, 66, 84, 106, 136, 192})
	layouts48 = newLayouts(
		[]int{0, 4, 8, 12, 16, 20, 24, 30, 36, 42, 50, 60, 72, 88, 106, 128, 156, 190, 230, 276, 330, 384, 576},
		[]int{0, 4, 8, 12, 16, 22, 28, 38, 50, 64, 80, 100, 126, 192})
)

// LayoutsAt returns the layouts for a sampling rate, or nil if MPEG-1 lacks it.
func LayoutsAt(sampleRate int) *Layouts {
	switch sampleRate {
	case 32000:
		return layouts32
	case 44100:
		return layouts44
	case 48000:
		return layouts48
	}
	return nil
}

// Of returns the layout of a granule.
func (l *Layouts) Of(g *Granule) *Layout {
	switch {
	case g.Block != Short:
		return &l.Long
	case g.Mixed:
		return &l.Mixed
	}
	return &l.Short
}

// Regions returns the lines at which the three regions of big values end.
func (l *Layouts) Regions(g *Granule) [3]int {
	end := 2 * g.BigValues
	if g.Block != Normal {
		return [3]int{min(SwitchedRegion, end), end, end}
	}
	last0 := g.Region0
	last1 := min(last0+g.Region1+1, LongBands-1)
	return [3]int{min(l.Long.Bands[last0].End, end), min(l.Long.Bands[last1].End, end), end}
}

func newLayouts(long, short []int) *Layouts {
	var l Layouts
	for b := range LongBands {
		l.Long.Bands = append(l.Long.Bands, Band{long[b], long[b+1], LongWindow, class(b, 11, 21), pretab[b]})
	}
	for i := range Lines {
		l.Long.Place[i] = uint16(i%18*32 + i/18)
	}
	for b := range MaxBands / 3 {
		width := short[b+1] - short[b]
		for w := range 3 {
			start := 3*short[b] + w*width
			l.Short.Bands = append(l.Short.Bands, Band{start, start + width, uint8(w), class(b, 6, 12), 0})
			for i := range width {
				l.Short.Place[start+i] = l.Long.Place[3*(short[b]+i)+w]
			}
		}
	}
	// The two lowest sub-bands are eight long bands, or three short ones.
	l.Mixed = Layout{slices.Concat(l.Long.Bands[:8], l.Short.Bands[3*3:]), l.Short.Place}
	copy(l.Mixed.Place[:2*18], l.Long.Place[:])
	return &l
}

func class(band, firstHigh, top int) uint8 {
	switch {
	case band < firstHigh:
		return 0
	case band < top:
		return 1
	}
	return Unscaled
}
