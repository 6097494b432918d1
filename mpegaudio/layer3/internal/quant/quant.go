// Package quant chooses the step sizes and the quantised values of a Layer III
// granule.
//
// Every choice minimises one cost, in bits: those spent, plus the noise over the
// mask divided by a price. The encoder sets the price to fill its frames. Trial
// measures each band at eight step sizes; Plan finds the side information that
// serves all the bands best; Code rounds each line against the Huffman tables.
package quant

import (
	"github.com/j52/j52/mpegaudio/internal/bits"
	"github.com/j52/j52/mpegaudio/layer3/internal/huffman"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

const (
	// lanes is the number of step sizes tried for a band, and of global gains.
	lanes = 8
	// padded lets a vector run past the last line.
	padded = syntax.Lines + lanes
	// unit is one bit, where costs are integers.
	unit = 64
)

// A Granule is one granule of one channel on its way to the bit stream.
type Granule struct {
	// Lines is the spectrum in the order of the bit stream, and Weight the noise
	// to mask ratio that a unit of squared error causes in each line.
	Lines, Weight [syntax.Lines]float32
	// These follow, where they are aligned for the kernels.
	terms    terms
	rounding rounding
	values   huffman.Values

	// Side is complete after Code.
	Side syntax.Granule

	layouts *syntax.Layouts
	layout  *syntax.Layout
	midSide bool
	bands   [syntax.MaxBands]band
	scores  [syntax.MaxBands]scoreRow

	scalefacs    syntax.Scalefacs
	scalefacBits int
	end          int // the line at which the quadruples end

	_ [8]byte // keeps the next granule aligned
}

// terms holds what the quantiser needs of each line x.
type terms struct {
	size   [padded]float32 // |x|
	root   [padded]float32 // |x|^(3/4), in which the quantiser is uniform
	slope  [padded]float32 // the rate of change of size with root
	weight [padded]float32
}

// A band's step sizes are named by level: half the gain, so that a scale factor is one level.
type band struct {
	start, end int // without the zeros at its top
	summary
	// partner is the energy of the same band in the other of mid and side, or 0.
	partner float32
	boost   float32 // multiplies the weights of its lines
	first   int     // the level of lane 0
	// noise and bits are what each lane would give.
	noise, bits [lanes]float32
	coded       bool // false if the plan leaves it silent
}

// A summary describes the lines of a band.
type summary struct {
	energy float32 // Σ weight·size², the noise if it is left silent
	spread float32 // Σ weight·slope², which gives the noise of a fine step
	peak   float32 // the greatest root
}

// Load prepares Lines and Weight, which have the given block type, and may be mid or side.
func (g *Granule) Load(layouts *syntax.Layouts, block syntax.BlockType, midSide bool) {
	g.Side, g.midSide = syntax.Granule{Block: block}, midSide
	g.layouts, g.layout = layouts, layouts.Of(&g.Side)
	expand(&g.terms, &g.Lines, &g.Weight)
	for i, b := range g.layout.Bands {
		end := b.End
		for end > b.Start && g.Lines[end-1] == 0 {
			end--
		}
		g.bands[i] = band{start: b.Start, end: end}
		if end > b.Start {
			summarise(&g.bands[i].summary, &g.terms, b.Start, end)
		}
	}
}

// Pair tells a granule of mid and one of side, both loaded, how strong the other is.
func Pair(mid, side *Granule) {
	for i := range mid.layout.Bands {
		mid.bands[i].partner, side.bands[i].partner = side.bands[i].energy, mid.bands[i].energy
	}
}

// Write appends the main data that Code arrived at.
func (g *Granule) Write(w *bits.Writer) {
	g.scalefacs.Write(w, &g.Side, g.layout, 0)
	huffman.Write(w, &g.values, &g.Lines, g.end, &g.Side, g.layouts.Regions(&g.Side))
}

// Silence makes the granule take no bits at all.
func (g *Granule) Silence() {
	g.Side, g.end = syntax.Granule{Block: g.Side.Block}, 0
}
