// Package presets holds the built-in presets, and reads and checks the TOML
// config files that add a user's own, a phone book and a circuit's programmes.
package presets

import (
	_ "embed" // the built-in presets
	"fmt"
	"slices"
	"strings"
)

//go:embed presets.toml
var builtIn []byte

// A Preset is a named set of Settings.
type Preset struct {
	Name        string `toml:"name"`
	Description string `toml:"description"`
	Settings
}

// All returns the built-in presets and then the file's own, which replace
// built-in ones of the same name. f may be nil.
func (f *File) All() []Preset {
	base, err := Parse(builtIn, &struct{}{})
	if err != nil {
		panic("presets.toml: " + err.Error())
	}
	if f == nil {
		return base.Presets
	}
	kept := slices.DeleteFunc(base.Presets, func(p Preset) bool {
		return slices.ContainsFunc(f.Presets, func(own Preset) bool { return own.Name == p.Name })
	})
	return append(kept, f.Presets...)
}

// Find returns the preset of a name, from All.
func (f *File) Find(name string) (Preset, error) {
	var names []string
	for _, p := range f.All() {
		if p.Name == name {
			return p, nil
		}
		names = append(names, p.Name)
	}
	return Preset{}, fmt.Errorf("there is no preset %q%s; the presets are %s", name, suggestion(name, names), strings.Join(names, ", "))
}
