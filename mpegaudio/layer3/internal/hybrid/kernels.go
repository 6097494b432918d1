package hybrid

import (
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/simd"
	"github.com/j52/j52/mpegaudio/layer3/internal/kernel"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

var silence Block

// A matrix maps the rows of one Block to those of another.
type matrix [Rows][Rows]float32

// The transforms of a short block, windows included, as a matrix for each of the
// two granules that it spans.
var shortInverse, shortForward = func() (inv, fwd [2]matrix) {
	for i := range 2 * Rows {
		for k := range Rows {
			c := float32(basis(syntax.Short, i, k))
			inv[i/Rows][i%Rows][k] = c
			fwd[i/Rows][k][i%Rows] = c / Gain(syntax.Short)
		}
	}
	return inv, fwd
}()

// The windows of the long blocks, with the signs that fold 36 samples into 18.
// The last is for samples that are to be taken backwards.
var inverseWindows, forwardWindows, backwardWindows = func() (inv, fwd, back [4][2 * Rows]float32) {
	for t := range windows {
		for i, w := range &windows[t] {
			if i >= Rows/2 {
				w = -w
			}
			inv[t][i], fwd[t][i] = w, w/Gain(syntax.Normal)
			back[t][i/Rows*Rows+Rows-1-i%Rows] = fwd[t][i]
		}
	}
	return inv, fwd, back
}()

func inverse(out, overlap, lines *Block, t syntax.BlockType) {
	switch {
	case !simd.Enabled:
		inversePlain(out, overlap, lines, t, 0, polyphase.Bands)
	case t == syntax.Short:
		kernel.MulAdd(out.Flat(), overlap.Flat(), lines.Flat(), &shortInverse[0][0][0])
		kernel.MulAdd(overlap.Flat(), silence.Flat(), lines.Flat(), &shortInverse[1][0][0])
	default:
		kernel.Inverse(out.Flat(), overlap.Flat(), lines.Flat(), &inverseWindows[t])
	}
}

func forward(lines, older, newer *Block, t syntax.BlockType) {
	switch {
	case !simd.Enabled:
		forwardPlain(lines, older, newer, t)
	case t == syntax.Short:
		kernel.MulAdd(lines.Flat(), silence.Flat(), older.Flat(), &shortForward[0][0][0])
		kernel.MulAdd(lines.Flat(), lines.Flat(), newer.Flat(), &shortForward[1][0][0])
	default:
		kernel.Forward(lines.Flat(), older.Flat(), newer.Flat(), &forwardWindows[t])
	}
}

// backward is forward for the samples in the reverse order of time.
func backward(lines, older, newer *Block, t syntax.BlockType) {
	if simd.Enabled && t != syntax.Short {
		kernel.Forward(lines.Flat(), newer.Flat(), older.Flat(), &backwardWindows[t])
		return
	}
	var first, second Block
	for i := range Rows {
		first[i], second[i] = newer[Rows-1-i], older[Rows-1-i]
	}
	forward(lines, &first, &second, t)
}

// Place fills the block with lines that are in the order of the bit stream.
func (b *Block) Place(lines *[syntax.Lines]float32, l *syntax.Layout) {
	if simd.Enabled && len(l.Bands) == syntax.LongBands {
		kernel.ToBlock(b.Flat(), lines)
		return
	}
	flat := b.Flat()
	for i, at := range &l.Place {
		flat[at] = lines[i]
	}
}

// Take undoes Place.
func (b *Block) Take(lines *[syntax.Lines]float32, l *syntax.Layout) {
	if simd.Enabled && len(l.Bands) == syntax.LongBands {
		kernel.FromBlock(lines, b.Flat())
		return
	}
	flat := b.Flat()
	for i, at := range &l.Place {
		lines[i] = flat[at]
	}
}

// Padded is a granule's lines, with room for a vector to run past the last.
type Padded [syntax.Lines + 8]float32

// Lines returns p without its padding.
func (p *Padded) Lines() *[syntax.Lines]float32 { return (*[syntax.Lines]float32)(p[:]) }

// Scale sets the lines from start to end, at least one, to those of from times a
// step. It may spoil the next seven.
func (p *Padded) Scale(from *Padded, start, end int, step float32) {
	dst, src := p[start:end:syntax.Lines], from[start:end]
	if simd.Enabled {
		kernel.Scale(&dst[0], &src[0], len(src), step)
		return
	}
	for i, x := range src {
		dst[i] = x * step
	}
}

func butterflies(b *Block, r *rotation) {
	if !simd.Enabled {
		butterfliesPlain(b, r, polyphase.Bands)
		return
	}
	kernel.Butterflies(b.Flat(), &r[0][0])
}

// Invert negates the odd samples of the odd sub-bands, whose spectra the
// polyphase bank leaves upside down.
func Invert(b *Block) {
	if !simd.Enabled {
		invertPlain(b)
		return
	}
	kernel.Invert(b.Flat())
}

// MidSide turns left and right into mid and side, or back (2.4.3.4.9.2).
func MidSide(a, b *[syntax.Lines]float32) {
	if !simd.Enabled {
		midSidePlain(a, b)
		return
	}
	kernel.MidSide(a, b)
}

// Energy writes the energy that a block's lines give each sub-band.
func Energy(e *polyphase.Slot, lines *Block, t syntax.BlockType) {
	if !simd.Enabled {
		energyPlain(e, lines, Gain(t))
		return
	}
	kernel.Energy(e, lines.Flat(), Gain(t))
}

// Power turns the lines of Quadrature into the power of each line, given those of Forward.
func Power(sin, cos *[syntax.Lines]float32) {
	if !simd.Enabled {
		powerPlain(sin, cos)
		return
	}
	kernel.Power(sin, cos)
}

// Mean sets each line of dst to the mean of those of a and b.
func Mean(dst, a, b *[syntax.Lines]float32) {
	if !simd.Enabled {
		meanPlain(dst, a, b)
		return
	}
	kernel.Mean(dst, a, b)
}
