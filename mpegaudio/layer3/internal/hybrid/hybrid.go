// Package hybrid is the second stage of Layer III's filter bank (ISO/IEC
// 11172-3 2.4.3.4.10): the MDCT of each polyphase sub-band, with alias reduction.
package hybrid

import (
	"math"
	"unsafe"

	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	// Rows is the number of time slots in a granule, and of lines in a sub-band.
	Rows = 18
	// mixedBands is the number of sub-bands that a mixed block keeps Normal.
	mixedBands = 2
)

// A Block is a granule of one channel. Each row is a time slot or a line, and
// runs across the sub-bands, so that vector code treats them all at once.
type Block [Rows]polyphase.Slot

// Flat returns the block as syntax.Layout.Place indexes it.
func (b *Block) Flat() *[syntax.Lines]float32 {
	return (*[syntax.Lines]float32)(unsafe.Pointer(b))
}

// Gain returns the energy of sub-band samples for each unit of energy in their lines.
func Gain(t syntax.BlockType) float32 {
	if t == syntax.Short {
		return 3
	}
	return 9
}

// Inverse turns lines into sub-band samples. The zero value is silent.
type Inverse struct {
	overlap Block
}

// Process writes the samples that a granule completes to out. It spoils lines.
func (s *Inverse) Process(out, lines *Block, t syntax.BlockType, mixed bool) {
	switch {
	case t != syntax.Short:
		butterflies(lines, &aliasDecode)
	case mixed:
		butterfliesPlain(lines, &aliasDecode, mixedBands)
	}
	if mixed {
		inversePlain(out, &s.overlap, lines, syntax.Normal, 0, mixedBands)
		inversePlain(out, &s.overlap, lines, t, mixedBands, polyphase.Bands)
	} else {
		inverse(out, &s.overlap, lines, t)
	}
	Invert(out)
}

// Forward writes the lines of two successive granules of samples, which have
// been through Invert.
func Forward(lines, older, newer *Block, t syntax.BlockType) {
	forward(lines, older, newer, t)
	if t != syntax.Short {
		butterflies(lines, &aliasEncode)
	}
}

// A rotation is cs and ca for each of the eight alias butterflies.
type rotation [8][2]float32

var aliasDecode, aliasEncode = func() (decode, encode rotation) {
	for i, c := range [...]float64{-0.6, -0.535, -0.33, -0.185, -0.095, -0.041, -0.0142, -0.0037} { // Table B.9
		cs := 1 / math.Sqrt(1+c*c)
		decode[i] = [2]float32{float32(cs), float32(c * cs)}
		encode[i] = [2]float32{float32(cs), float32(-c * cs)}
	}
	return decode, encode
}()

// basis returns what row k of a block adds to sample i of its 36.
func basis(t syntax.BlockType, i, k int) float64 {
	n, w := 36, longWindow(t, i)
	if t == syntax.Short {
		n, i, k = 12, i-6*(1+k%3), k/3
		if i < 0 || i >= n {
			return 0
		}
		w = sine(i, n)
	}
	return w * math.Cos(math.Pi/float64(2*n)*float64((2*i+1+n/2)*(2*k+1)))
}

func longWindow(t syntax.BlockType, i int) float64 {
	if t == syntax.Stop {
		i = 35 - i
	}
	switch {
	case t == syntax.Normal || i < 18:
		return sine(i, 36)
	case i < 24:
		return 1
	case i < 30:
		return sine(i-18, 12)
	}
	return 0
}

func sine(i, n int) float64 { return math.Sin(math.Pi / float64(n) * (float64(i) + 0.5)) }

// Quadrature writes the sine transform that goes with Forward's cosine transform,
// but for signs. Together they give a power that does not waver with a tone's phase.
func Quadrature(lines, older, newer *Block, t syntax.BlockType) {
	// It is the cosine transform of the samples backwards.
	backward(lines, older, newer, (4-t)%4)
	if t != syntax.Short {
		butterflies(lines, &aliasEncode)
		return
	}
	for k := 0; k < Rows; k += 3 {
		lines[k], lines[k+2] = lines[k+2], lines[k]
	}
}
