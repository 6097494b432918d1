package layer3

import (
	"math"

	"github.com/j52/j52/mpegaudio/layer3/internal/hybrid"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

// noPosition is the is_pos that takes a band out of intensity stereo.
const noPosition = 7

// leftShare is is_ratio/(1+is_ratio) for each is_pos (2.4.3.4.9.3).
var leftShare = func() (t [noPosition]float32) {
	for i := range t {
		sin, cos := math.Sincos(float64(i) * math.Pi / 12)
		t[i] = float32(sin / (sin + cos))
	}
	return t
}()

// joinStereo turns a granule of joint stereo into left and right. The layout and
// scale factors are those of the second channel.
func joinStereo(s *[2]spectrum, extension uint8, layout *syntax.Layout, scalefacs *syntax.Scalefacs) {
	if !s[0].sound || !s[1].sound {
		s[0].sound, s[1].sound = false, false
		return
	}
	for ch := range s {
		s[ch].ragged, s[ch].shared = s[0].ragged || s[1].ragged, s[0].shared || s[1].shared
		s[ch].step = max(s[0].step, s[1].step)
	}
	left, right := s[0].lines.Flat(), s[1].lines.Flat()
	if extension&intensityStereo == 0 {
		hybrid.MidSide(left, right)
		return
	}
	all := positions(right, layout, scalefacs)
	for i, b := range layout.Bands {
		position := all[i]
		for _, at := range layout.Place[b.Start:b.End] {
			switch x, y := left[at], right[at]; {
			case position < noPosition:
				left[at], right[at] = x*leftShare[position], x*leftShare[noPosition-1-position]
			case extension&midSideStereo != 0:
				left[at], right[at] = (x+y)*(math.Sqrt2/2), (x-y)*(math.Sqrt2/2)
			}
		}
	}
}

// positions returns is_pos for each band. Intensity stereo covers the bands
// above the last line of the second channel, window by window.
func positions(right *[syntax.Lines]float32, layout *syntax.Layout, scalefacs *syntax.Scalefacs) syntax.Scalefacs {
	pos := *scalefacs
	var coded [syntax.LongWindow + 1]bool
	for i := len(layout.Bands) - 1; i >= 0; i-- {
		b := &layout.Bands[i]
		for _, at := range layout.Place[b.Start:b.End] {
			if right[at] != 0 {
				coded[b.Window], coded[syntax.LongWindow] = true, true
				break
			}
		}
		if coded[b.Window] {
			pos[i] = noPosition
		}
	}
	// The top band has no scale factor, and follows the one below it.
	windows := 3
	if len(layout.Bands) == syntax.LongBands {
		windows = 1
	}
	top := len(layout.Bands) - windows
	copy(pos[top:], pos[top-windows:top])
	return pos
}
