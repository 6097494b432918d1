package presets

import (
	"fmt"
	"reflect"
	"strings"
)

// suggestion returns " (did you mean ...?)" if one of the names is near a word.
func suggestion(word string, names []string) string {
	const longest = 64 // bounds the work on a hostile key
	best, least := "", 2+len(word)/4
	for _, name := range names {
		if d := editDistance(strings.ToLower(word[:min(len(word), longest)]), name); d < least {
			best, least = name, d
		}
	}
	if best == "" || len(word) > longest {
		return ""
	}
	return fmt.Sprintf(" (did you mean %q?)", best)
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-2][j-2], d[i-1][j], d[i][j-1])
			default:
				d[i][j] = 1 + min(d[i-1][j-1], d[i-1][j], d[i][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}

// keysOf lists the keys that a struct takes, in the table at a path.
func keysOf(t reflect.Type, path []string) (keys []string) {
	if t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for _, f := range reflect.VisibleFields(t) {
		switch key := f.Tag.Get("toml"); {
		case key == "" || key == "-":
		case len(path) == 0:
			keys = append(keys, key)
		case key == path[0]:
			return keysOf(f.Type, path[1:])
		}
	}
	return keys
}
