package settings

import (
	"slices"

	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/internal/usage"
	"github.com/j52/j52/presets"
)

// addPaths gives each line of a caller its further paths. The option's go to the
// main line, or to the backup if only that can use them. As with a preset, the
// flag beats the phone book, which beats the top of the file.
func (l *Setup) addPaths(contacts ...presets.Contact) error {
	if !l.Dials {
		return nil
	}
	for i := range l.Lines {
		l.Lines[i].Paths = pathsOf(contacts[i])
	}
	line := &l.Lines[0]
	if last := &l.Lines[len(l.Lines)-1]; line.Spec != "" && !line.Traits().Paths && last.Traits().Paths {
		line = last
	}
	switch option := l.Options.Path; {
	case len(option) == 0:
	case line.Spec == "":
		return usage.Errorf("--path is another way to the listener that -l names: give -l too, or give the path in an entry of the phone book")
	case l.Given["path"] || line.Paths == nil:
		line.Paths = spellAll(option)
	}
	for _, line := range l.Lines {
		for i, path := range line.Paths {
			if path == line.Spec || slices.Contains(line.Paths[:i], path) {
				l.warn("path %d goes the same way as an earlier one, and will fail with it: give it another address, or ?via=INTERFACE", i+2)
			}
		}
	}
	l.warnOfUnusedImpairment()
	return nil
}

// warnOfUnusedImpairment names a path that --impair has and no line does.
func (l *Setup) warnOfUnusedImpairment() {
	main := l.Lines[0]
	if main.Impair == nil || main.Spec == "" {
		return
	}
	named := main.Impair.HighestPath
	if !slices.ContainsFunc(l.Lines, func(line lines.Config) bool { return named <= 1+len(line.Paths) }) {
		l.warn("--impair path%d has no effect here: the call has no such path; -l is path 1, and each --path is the next", named)
	}
}

// PathsTo returns the further paths for a call that is dialled by command. Those
// of the options lead only to the line that they were given with.
func (l *Setup) PathsTo(c presets.Contact) []string {
	if main := l.Lines[0]; c.Line == main.Spec && (c.Path == nil || l.Given["path"]) {
		return main.Paths
	}
	return pathsOf(c)
}

func pathsOf(c presets.Contact) []string {
	if c.Path == nil {
		return nil
	}
	return spellAll(*c.Path)
}

func spellAll(specs []string) (spelt []string) {
	for _, spec := range specs {
		spelt = append(spelt, lines.Spell(spec))
	}
	return spelt
}
