// Package coder joins audio to frames in whichever coding a session asks for or
// receives, and smooths each change from one coding to another.
package coder

import (
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/coding/linear"
	"github.com/j52/j52/internal/coding/mpeg"
	"github.com/j52/j52/internal/coding/opus"
	"github.com/j52/j52/internal/coding/pad"
	"github.com/j52/j52/internal/coding/speech"
)

// An entry makes the two halves of a coding.
type entry struct {
	encoder func(data *pad.Sender) coding.Encoder
	decoder func(out coding.Output) coding.Decoder
	// carriesData says that its frames have room for programme-associated data.
	carriesData bool
}

var speechEntry = entry{
	encoder: func(*pad.Sender) coding.Encoder { return new(speech.Encoder) },
	decoder: func(out coding.Output) coding.Decoder { return speech.NewDecoder(out) },
}

var linearEntry = entry{
	encoder: func(*pad.Sender) coding.Encoder { return new(linear.Encoder) },
	decoder: func(out coding.Output) coding.Decoder { return linear.NewDecoder(out) },
}

// codings has every coding. A new one needs a package of its own and a row here.
var codings = map[coding.Kind]entry{
	coding.MPEG: {
		encoder:     func(data *pad.Sender) coding.Encoder { return mpeg.NewEncoder(data) },
		decoder:     func(out coding.Output) coding.Decoder { return mpeg.NewDecoder(out) },
		carriesData: true,
	},
	coding.ALaw:  speechEntry,
	coding.MuLaw: speechEntry,
	coding.G722:  speechEntry,
	coding.L16:   linearEntry,
	coding.L20:   linearEntry,
	coding.L24:   linearEntry,
	coding.Opus: {
		encoder: func(*pad.Sender) coding.Encoder { return new(opus.Encoder) },
		decoder: func(out coding.Output) coding.Decoder { return opus.NewDecoder(out) },
	},
}
