package hybrid

import (
	"github.com/j52/j52/mpegaudio/internal/polyphase"
	"github.com/j52/j52/mpegaudio/internal/simd"
	"github.com/j52/j52/mpegaudio/layer3/internal/kernel"
	"github.com/j52/j52/mpegaudio/layer3/internal/syntax"
)

var silence Block

func inverse(out, overlap, lines *Block, t syntax.BlockType) {
	if !simd.Enabled {
		inversePlain(out, overlap, lines, t, 0, polyphase.Bands)
		return
	}
	kernel.MulAdd(out.Flat(), overlap.Flat(), lines.Flat(), &inverseMatrix[t][0][0][0])
	kernel.MulAdd(overlap.Flat(), silence.Flat(), lines.Flat(), &inverseMatrix[t][1][0][0])
}

func forward(lines, older, newer *Block, t syntax.BlockType) {
	if !simd.Enabled {
		forwardPlain(lines, older, newer, t)
		return
	}
	kernel.MulAdd(lines.Flat(), silence.Flat(), older.Flat(), &forwardMatrix[t][0][0][0])
	kernel.MulAdd(lines.Flat(), lines.Flat(), newer.Flat(), &forwardMatrix[t][1][0][0])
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
