package layer3

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/hybrid"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// noPosition takes a band out of intensity stereo.
const noPosition = math.MaxUint8

// A pan holds the gains of left and right for each is_pos.
type pan [32][2]float32

var (
	// pan1 is that of MPEG-1 (2.4.3.4.9.3), where is_pos is below 7.
	pan1 = func() (t pan) {
		for i := range 7 {
			sin, cos := math.Sincos(float64(i) * math.Pi / 12)
			t[i] = [2]float32{float32(sin / (sin + cos)), float32(cos / (sin + cos))}
		}
		return t
	}()
	// lowPans are those of the lower sampling rates, by intensity_scale. An odd
	// position turns the left down, and an even one the right (ISO/IEC 13818-3 2.4.3.2).
	lowPans = func() (t [2]pan) {
		for scale := range t {
			for i := range t[scale] {
				t[scale][i] = [2]float32{1, 1}
				t[scale][i][1-i%2] = float32(math.Exp2(-float64((i+1)/2*(scale+1)) / 4))
			}
		}
		return t
	}()
)

// joinStereo turns a granule of joint stereo into left and right. The side
// information, layout and scale factors are those of the second channel.
func joinStereo(s *[2]spectrum, extension uint8, g *syntax.Granule, layout *syntax.Layout, scalefacs *syntax.Scalefacs) {
	if !s[0].sound || !s[1].sound {
		s[0].sound, s[1].sound = false, false
		return
	}
	for ch := range s {
		s[ch].ragged, s[ch].shared = s[0].ragged || s[1].ragged, s[0].shared || s[1].shared
		s[ch].step = max(s[0].step, s[1].step)
	}
	left, right := s[0].lines.Flat(), s[1].lines.Flat()
	if extension&syntax.IntensityStereo == 0 {
		hybrid.MidSide(left, right)
		return
	}
	gains := &pan1
	if layout.Low {
		gains = &lowPans[g.ScalefacCompress&1]
	}
	all := positions(right, g, layout, scalefacs)
	for i, b := range layout.Bands {
		position := all[i]
		for _, at := range layout.Place[b.Start:b.End] {
			switch x, y := left[at], right[at]; {
			case position != noPosition:
				left[at], right[at] = x*gains[position][0], x*gains[position][1]
			case extension&syntax.MidSideStereo != 0:
				left[at], right[at] = (x+y)*(math.Sqrt2/2), (x-y)*(math.Sqrt2/2)
			}
		}
	}
}

// positions returns is_pos for each band. Intensity stereo covers the bands
// above the last line of the second channel, window by window.
func positions(right *[syntax.Lines]float32, g *syntax.Granule, layout *syntax.Layout, scalefacs *syntax.Scalefacs) syntax.Scalefacs {
	pos, widths := *scalefacs, g.Widths(layout)
	for i := range layout.Bands {
		if layout.Low && widths[i] > 0 && pos[i] == 1<<widths[i]-1 || !layout.Low && pos[i] >= 7 {
			pos[i] = noPosition
		}
	}
	var coded [syntax.LongWindow + 1]bool
	var own [syntax.MaxBands]bool // the second channel has lines here or above
	for i := len(layout.Bands) - 1; i >= 0; i-- {
		b := &layout.Bands[i]
		for _, at := range layout.Place[b.Start:b.End] {
			if right[at] != 0 {
				coded[b.Window], coded[syntax.LongWindow] = true, true
				break
			}
		}
		own[i] = coded[b.Window]
		if own[i] {
			pos[i] = noPosition
		}
	}
	// The top band has no scale factor, and follows the one below it. At the lower
	// sampling rates, it is in the centre if intensity stereo starts with it.
	windows := 3
	if len(layout.Bands) == syntax.LongBands {
		windows = 1
	}
	for i := len(layout.Bands) - windows; i < len(layout.Bands); i++ {
		pos[i] = pos[i-windows]
		if layout.Low && own[i-windows] && !own[i] {
			pos[i] = 0
		}
	}
	return pos
}
