package presets

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

const (
	// MaxFileSize bounds a config file, in octets.
	MaxFileSize = 1 << 20
	// version is the newest format of config file that this release reads.
	version = 1
)

// A File is what a config file holds besides the commands' other flags.
type File struct {
	// Version is the format's version; a file without one is version 1.
	Version int `toml:"version"`
	Settings
	// Preset names the preset to use.
	Preset     string      `toml:"preset"`
	Presets    []Preset    `toml:"presets"`
	PhoneBook  []Contact   `toml:"phonebook"`
	Programmes []Programme `toml:"programmes"`
}

// A Contact is an entry of the phone book.
type Contact struct {
	Name string `toml:"name"`
	Line string `toml:"line"`
	// Preset, if set, is used for calls to the contact.
	Preset string `toml:"preset"`
	// Path, if set, has further ways to the same listener on a udp:// line.
	Path *Paths `toml:"path"`
}

// Paths are udp:// lines. A file may give one as text, or several as an array.
type Paths []string

// UnmarshalText adds a path.
func (p *Paths) UnmarshalText(text []byte) error {
	*p = append(*p, string(text))
	return nil
}

// A Programme is one of several on a permanent circuit.
type Programme struct {
	Name      string `toml:"name"`
	Timeslots string `toml:"timeslots"`
	Input     string `toml:"input"`
	Output    string `toml:"output"`
	Preset    string `toml:"preset"`
	Settings
}

// Parse reads a config file. Top-level keys that are not File's go into options,
// a struct with toml tags; a key that belongs to neither is an error.
func Parse[Options any](data []byte, options *Options) (*File, error) {
	if len(data) > MaxFileSize {
		return nil, errors.New("a config file may be 1 MiB at most")
	}
	text, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	text = joinCodings(forgive(text))
	f := new(File)
	notFile, err := decode(text, f)
	if f.Version > version {
		return nil, fmt.Errorf("the file is of version %d, and this release reads up to version %d", f.Version, version)
	}
	if err != nil {
		return nil, err
	}
	notOptions, err := decode(text, options)
	if err != nil {
		return nil, err
	}
	for _, e := range notFile {
		key := e.Key()
		table, last := key[:len(key)-1], key[len(key)-1]
		if !slices.ContainsFunc(notOptions, func(o toml.DecodeError) bool { return o.Key()[0] == key[0] }) {
			continue
		}
		line, _ := e.Position()
		top := append(keysOf(reflect.TypeFor[File](), nil), keysOf(reflect.TypeFor[Options](), nil)...)
		hint := suggestion(last, top)
		if bytes.HasPrefix(sourceLine(text, line), []byte("[")) && slices.Contains(top, key[0]) {
			hint = fmt.Sprintf(" (each entry goes under [[%s]], with a name key)", key[0])
		} else if len(table) > 0 {
			hint = suggestion(last, keysOf(reflect.TypeFor[File](), table))
			if hint == "" && slices.Contains(top, last) {
				hint = " (it belongs at the top of the file, above the first table)"
			}
		}
		return nil, fmt.Errorf("line %d: unknown key %q%s", line, strings.Join(key, "."), hint)
	}
	return f, f.check()
}

// decode returns the keys that into has no place for.
func decode[T any](text []byte, into *T) ([]toml.DecodeError, error) {
	err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(into)
	if missing, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		return missing.Errors, nil
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		return nil, fmt.Errorf("line %d: %s", line, explain(bad, text, line))
	}
	return nil, err
}

func sourceLine(text []byte, line int) []byte {
	lines := bytes.Split(text, []byte("\n"))
	return bytes.TrimSpace(lines[min(line, len(lines))-1])
}

// explain puts a TOML error in the terms of someone editing the file.
func explain(e *toml.DecodeError, text []byte, line int) string {
	source := string(sourceLine(text, line))
	reason := strings.TrimPrefix(e.Error(), "toml: ")
	_, want, mistyped := strings.Cut(reason, " of type ")
	switch {
	case strings.HasPrefix(strings.TrimLeft(source, "["), "preset") && strings.HasPrefix(source, "["):
		reason = "choose a preset with preset = \"NAME\", or define one under [[presets]]"
	case mistyped && strings.HasSuffix(want, "string"):
		reason = "the value must be text, in quotes"
	case mistyped && strings.HasSuffix(want, "bool"):
		reason = "the value must be true or false"
	case mistyped && strings.HasSuffix(want, "int"):
		reason = "the value must be a whole number, without quotes"
	case mistyped && strings.HasSuffix(want, "float64"):
		reason = "the value must be a number, without quotes"
	case strings.ContainsAny(source, "“”‘’"):
		reason = "use plain quotes (\"), not typographic ones"
	case strings.Contains(source, "\u00a0"):
		reason = "the line holds a no-break space: type a plain one"
	case strings.Contains(source, `\`):
		reason += "; put a path with backslashes in single quotes"
	}
	return fmt.Sprintf("%.80q: %s", source, reason)
}

func (f *File) check() error {
	if err := f.Check(); err != nil {
		return err
	}
	seen := map[[2]string]bool{}
	entry := func(table string, i int, name string, err error) error {
		switch key := [2]string{table, name}; {
		case name == "":
			return fmt.Errorf("[[%s]] number %d has no name", table, i+1)
		case seen[key]:
			return fmt.Errorf("there are two of [[%s]] named %q", table, name)
		case err != nil:
			return fmt.Errorf("[[%s]] %q: %w", table, name, err)
		default:
			seen[key] = true
			return nil
		}
	}
	var err error
	for i, p := range f.Presets {
		err = cmp.Or(err, entry("presets", i, p.Name, p.Check()))
	}
	for i, c := range f.PhoneBook {
		problem := f.checkPreset(c.Preset)
		if c.Line == "" {
			problem = errors.New(`it needs a line, such as line = "udp://192.0.2.1:5252"`)
		}
		err = cmp.Or(err, entry("phonebook", i, c.Name, problem))
	}
	for i, p := range f.Programmes {
		err = cmp.Or(err, entry("programmes", i, p.Name, cmp.Or(p.Check(), f.checkPreset(p.Preset))))
	}
	return cmp.Or(err, f.checkPreset(f.Preset))
}

func (f *File) checkPreset(name string) error {
	if name == "" {
		return nil
	}
	_, err := f.Find(name)
	return err
}
