package control

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const (
	// maxText bounds the characters kept of any one text.
	maxText = 400
	// maxMarks bounds the combining marks on a letter. Real scripts need few,
	// and a tall stack spills over the rows above and below.
	maxMarks = 3
)

// Plain makes text from anywhere into one harmless line of at most 400
// characters. Line breaks and tabs become spaces. Controls, invalid UTF-8 and
// pictographs, on whose width terminals disagree, become "?". Invisible
// characters, such as those that reverse the writing direction, are dropped.
func Plain(text string) string {
	text = text[:min(len(text), 8*maxText)]
	var b strings.Builder
	kept, marks := 0, maxMarks
	for _, r := range norm.NFC.String(text) {
		if kept == maxText {
			break
		}
		switch {
		case r < unicode.MaxASCII && r >= ' ':
			marks = 0
		case unicode.IsSpace(r):
			r, marks = ' ', 0
		case unicode.In(r, unicode.Cf, unicode.Me, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point):
			continue
		case unicode.IsMark(r):
			marks++
			if marks > maxMarks {
				continue
			}
		case !unicode.IsGraphic(r), r > unicode.MaxLatin1 && unicode.In(r, unicode.So, unicode.Sk), joinsNeighbours(r):
			r, marks = '?', 0
		default:
			marks = 0
		}
		b.WriteRune(r)
		kept++
	}
	return b.String()
}

// joinsNeighbours reports the letters that merge with whatever the screen puts
// beside them (UAX #29): loose Hangul jamo, prefixed and suffixed signs, and
// the historic scripts beyond the basic plane.
func joinsNeighbours(r rune) bool {
	switch {
	case r >= 0x1100 && r <= 0x11FF, r >= 0xA960 && r <= 0xA97F, r >= 0xD7B0 && r <= 0xD7FF:
		return true
	case r == 0x0D4E, r == 0xFF9E, r == 0xFF9F:
		return true
	}
	return r > 0xFFFF && !unicode.Is(unicode.Han, r)
}
