package tui

import "strings"

const fontHeight = 5

// font has the letters of the states' names.
var font = map[rune][fontHeight]string{
	' ': {"  ", "  ", "  ", "  ", "  "},
	'A': {" ## ", "#  #", "####", "#  #", "#  #"},
	'C': {" ###", "#   ", "#   ", "#   ", " ###"},
	'D': {"### ", "#  #", "#  #", "#  #", "### "},
	'E': {"####", "#   ", "### ", "#   ", "####"},
	'G': {" ###", "#   ", "# ##", "#  #", " ###"},
	'I': {"###", " # ", " # ", " # ", "###"},
	'L': {"#   ", "#   ", "#   ", "#   ", "####"},
	'N': {"#  #", "## #", "# ##", "#  #", "#  #"},
	'O': {" ## ", "#  #", "#  #", "#  #", " ## "},
	'R': {"### ", "#  #", "### ", "# # ", "#  #"},
	'S': {" ###", "#   ", " ## ", "   #", "### "},
	'T': {"###", " # ", " # ", " # ", " # "},
}

// letters spells word in the font: three rows of half cells, or if double, five
// rows of pairs of cells.
func letters(word string, double bool) []string {
	var dots [fontHeight + 1]string
	for y := range fontHeight {
		var glyphs []string
		for _, c := range word {
			glyphs = append(glyphs, font[c][y])
		}
		dots[y+1] = strings.Join(glyphs, " ")
	}
	dots[0] = strings.Repeat(" ", len(dots[1]))
	var lines []string
	if double {
		wide := strings.NewReplacer("#", "██", " ", "  ")
		for _, d := range dots[1:] {
			lines = append(lines, wide.Replace(d))
		}
		return lines
	}
	for y := 0; y < len(dots); y += 2 {
		var b strings.Builder
		for x := range len(dots[y]) {
			// Bit 0 tells '#' from a space.
			b.WriteString([...]string{" ", "▀", "▄", "█"}[dots[y][x]&1|dots[y+1][x]&1<<1])
		}
		lines = append(lines, b.String())
	}
	return lines
}
