package syntax

import (
	"slices"
	"sync"
)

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
	Unscaled = 4
	// mixedShort is the first short band of a mixed block.
	mixedShort = 3
)

// A Band is a run of lines, in the order of the bit stream, with one step size.
type Band struct {
	Start, End int
	// Window is 0 to 2, or LongWindow.
	Window uint8
	// Class is 0 if the scale factor has slen1 bits, 1 for slen2 and so on, or
	// Unscaled. At the lower sampling rates it holds for LowCompress only.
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
	// Low says that the sampling rate is below 32 kHz.
	Low bool
}

// Layouts holds the layouts of one sampling rate.
type Layouts struct {
	Long, Short, Mixed Layout
	// Disputed is the long band whose start decoders differ on, or 0. At 24 kHz
	// ffmpeg 5.1 has 330 for 332, and loses its place if a region starts there.
	Disputed int
}

var pretab = [LongBands]uint8{11: 1, 1, 1, 1, 2, 2, 3, 3, 3, 2}

// The band edges are those of Table B.8, and of Table B.2 of ISO/IEC 13818-3.
var (
	layouts32 = lazyLayouts(false,
		[]int{0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 54, 66, 82, 102, 126, 156, 194, 240, 296, 364, 448, 550, 576},
		[]int{0, 4, 8, 12, 16, 22, 30, 42, 58, 78, 104, 138, 180, 192})
	layouts44 = lazyLayouts(false,
		[]int{0, 4, 8, 12, 16, 20, 24, 30, 36, 44, 52, 62, 74, 90, 110, 134, 162, 196, 238, 288, 342, 418, 576},
		[]int{0, 4, 8, 12, 16, 22, 30, 40, 52, 66, 84, 106, 136, 192})
	layouts48 = lazyLayouts(false,
		[]int{0, 4, 8, 12, 16, 20, 24, 30, 36, 42, 50, 60, 72, 88, 106, 128, 156, 190, 230, 276, 330, 384, 576},
		[]int{0, 4, 8, 12, 16, 22, 28, 38, 50, 64, 80, 100, 126, 192})
	layouts16 = lazyLayouts(true,
		[]int{0, 6, 12, 18, 24, 30, 36, 44, 54, 66, 80, 96, 116, 140, 168, 200, 238, 284, 336, 396, 464, 522, 576},
		[]int{0, 4, 8, 12, 18, 26, 36, 48, 62, 80, 104, 134, 174, 192})
	layouts22 = lazyLayouts(true,
		[]int{0, 6, 12, 18, 24, 30, 36, 44, 54, 66, 80, 96, 116, 140, 168, 200, 238, 284, 336, 396, 464, 522, 576},
		[]int{0, 4, 8, 12, 18, 24, 32, 42, 56, 74, 100, 132, 174, 192})
	layouts24 = lazyLayouts(true,
		[]int{0, 6, 12, 18, 24, 30, 36, 44, 54, 66, 80, 96, 114, 136, 162, 194, 232, 278, 332, 394, 464, 540, 576},
		[]int{0, 4, 8, 12, 18, 26, 36, 48, 62, 80, 104, 136, 180, 192})
	layouts8 = lazyLayouts(true,
		[]int{0, 12, 24, 36, 48, 60, 72, 88, 108, 132, 160, 192, 232, 280, 336, 400, 476, 566, 568, 570, 572, 574, 576},
		[]int{0, 8, 16, 24, 36, 52, 72, 96, 124, 160, 162, 164, 166, 192})
)

// lazyLayouts spares a program's start the rates that it does not meet.
func lazyLayouts(low bool, long, short []int) func() *Layouts {
	return sync.OnceValue(func() *Layouts { return newLayouts(low, long, short) })
}

// LayoutsAt returns the layouts for a sampling rate, or nil if no header has it.
func LayoutsAt(sampleRate int) *Layouts {
	switch sampleRate {
	case 8000:
		return layouts8()
	case 11025, 12000, 16000:
		return layouts16()
	case 22050:
		return layouts22()
	case 24000:
		return layouts24()
	case 32000:
		return layouts32()
	case 44100:
		return layouts44()
	case 48000:
		return layouts48()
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

// SwitchedRegion returns the line at which region 0 ends in a block that is not
// Normal: after three short bands, or eight long ones.
func (l *Layouts) SwitchedRegion(block BlockType) int {
	if block == Short {
		return l.Short.Bands[3*3].Start
	}
	return l.Long.Bands[8].Start
}

// Regions returns the lines at which the three regions of big values end.
func (l *Layouts) Regions(g *Granule) [3]int {
	end := 2 * g.BigValues
	if g.Block != Normal {
		return [3]int{min(l.SwitchedRegion(g.Block), end), end, end}
	}
	last0 := g.Region0
	last1 := min(last0+g.Region1+1, LongBands-1)
	return [3]int{min(l.Long.Bands[last0].End, end), min(l.Long.Bands[last1].End, end), end}
}

func newLayouts(low bool, long, short []int) *Layouts {
	l := Layouts{Long: Layout{Low: low}, Short: Layout{Low: low}}
	l.Disputed = max(0, slices.Index(long, 332))
	longClasses, shortClasses := []int{11, 21}, []int{6, 12}
	if low {
		longClasses, shortClasses = []int{6, 11, 16, 21}, []int{3, 6, 9, 12}
	}
	for b := range LongBands {
		l.Long.Bands = append(l.Long.Bands, Band{long[b], long[b+1], LongWindow, class(b, longClasses), pretab[b]})
	}
	for i := range Lines {
		l.Long.Place[i] = uint16(i%18*32 + i/18)
	}
	for b := range MaxBands / 3 {
		width := short[b+1] - short[b]
		for w := range 3 {
			start := 3*short[b] + w*width
			l.Short.Bands = append(l.Short.Bands, Band{start, start + width, uint8(w), class(b, shortClasses), 0})
			for i := range width {
				l.Short.Place[start+i] = l.Long.Place[3*(short[b]+i)+w]
			}
		}
	}
	// In a mixed block, long bands take the place of the lowest short ones.
	split := 3 * short[mixedShort]
	l.Mixed = Layout{slices.Concat(l.Long.Bands[:slices.Index(long, split)], l.Short.Bands[3*mixedShort:]), l.Short.Place, low}
	copy(l.Mixed.Place[:split], l.Long.Place[:])
	return &l
}

// class returns a band's class, given the band at which each class ends.
func class(band int, ends []int) uint8 {
	for c, end := range ends {
		if band < end {
			return uint8(c)
		}
	}
	return Unscaled
}
