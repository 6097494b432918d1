package settings

import (
	"slices"
	"strings"

	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/presets"
)

// codings has the words of --coding.
var codings = map[string]coding.Kind{
	"mpeg": coding.MPEG, "opus": coding.Opus, "l24": coding.L24, "l20": coding.L20, "l16": coding.L16,
	"g722": coding.G722, "alaw": coding.ALaw, "mulaw": coding.MuLaw,
}

// An order is a session.Choice's Order.
type order [session.MaxOrder]session.Preference

// parseOrder needs settings that have passed their Check.
func parseOrder(s presets.Settings) (o order) {
	for i, name := range strings.Split(s.Coding, ",") {
		o[i].Kind = codings[strings.TrimSpace(name)]
		if o[i].Kind == coding.MPEG {
			o[i].Layer = valueOf(s.Layer)
		}
	}
	return o
}

// kinds lists the codings that were named or, if none was, MPEG, which then comes first.
func (o order) kinds() (kinds []coding.Kind) {
	for _, p := range o {
		if p.Kind != coding.Off {
			kinds = append(kinds, p.Kind)
		}
	}
	if kinds == nil {
		return []coding.Kind{coding.MPEG}
	}
	return kinds
}

// first returns the first coding that passes a test, or Off.
func (o order) first(test func(coding.Kind) bool) coding.Kind {
	kinds := o.kinds()
	if i := slices.IndexFunc(kinds, test); i >= 0 {
		return kinds[i]
	}
	return coding.Off
}

func (o order) has(test func(coding.Kind) bool) bool { return o.first(test) != coding.Off }

func (o order) firstJ52() coding.Kind {
	return o.first(func(k coding.Kind) bool { return !needsRTP(k) })
}

func isMPEG(k coding.Kind) bool          { return k == coding.MPEG }
func isWide(k coding.Kind) bool          { return !k.IsSpeech() }
func needsRTP(k coding.Kind) bool        { return k == coding.Opus || k.IsLinear() }
func takesBitRate(k coding.Kind) bool    { return k == coding.MPEG || k == coding.Opus }
func takesSampleRate(k coding.Kind) bool { return k == coding.MPEG || k.IsLinear() }

// nameOf returns a coding's word on the command line.
func nameOf(k coding.Kind) string {
	for name, kind := range codings {
		if kind == k {
			return name
		}
	}
	return ""
}
