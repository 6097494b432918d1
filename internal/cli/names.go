package cli

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"unicode"

	"github.com/j52/j52/internal/usage"
)

// A fileName is a setting that may name a file.
type fileName struct {
	key   string
	value *string
	// kind is the option's file tag: "in", "out" or "line".
	kind       string
	fromConfig bool
}

func (c *command) fileNames() (names []fileName) {
	for field, value := range reflect.ValueOf(&c.Options).Elem().Fields() {
		key, kind := field.Tag.Get("toml"), field.Tag.Get("file")
		switch {
		case kind == "":
		case value.Kind() == reflect.Slice:
			for _, each := range value.Seq2() {
				names = append(names, fileName{key, each.Addr().Interface().(*string), kind, !c.given[key]})
			}
		default:
			names = append(names, fileName{key, value.Addr().Interface().(*string), kind, !c.given[key]})
		}
	}
	for i := range c.file.Programmes {
		p := &c.file.Programmes[i]
		names = append(names, fileName{"input", &p.Input, "in", true}, fileName{"output", &p.Output, "out", true})
	}
	for i := range c.file.PhoneBook {
		names = append(names, fileName{"line", &c.file.PhoneBook[i].Line, "line", true})
	}
	return names
}

// resolveNames turns the names of files, as people write them, into paths.
func (c *command) resolveNames() error {
	for _, n := range c.fileNames() {
		name := *n.value
		if n.fromConfig && strings.ContainsFunc(name, unicode.IsControl) {
			return usage.Errorf("%s: %s = %q has a control character, since a backslash in double quotes starts an escape: put the path in single quotes", c.Config, n.key, name)
		}
		scheme, rest, hasScheme := strings.Cut(name, ":")
		scheme = strings.ToLower(scheme)
		switch {
		case n.kind == "line":
			if hasScheme && scheme == "file" {
				*n.value = "file:" + c.locate(rest, !c.encoder)
			}
		case hasScheme && slices.Contains([]string{"device", "tone", "serial"}, scheme) && !exists(name):
			*n.value = scheme + ":" + rest
		case name != "none" || !strings.HasSuffix(n.key, "-key-file"):
			*n.value = c.locate(name, n.kind == "in")
		}
	}
	return nil
}

// locate looks beside the config file for something to read that is not in the working directory.
func (c *command) locate(path string, read bool) string {
	path = expandHome(path)
	if !read || c.Config == "" || path == "" || path == "-" || filepath.IsAbs(path) || exists(path) {
		return path
	}
	if beside := filepath.Join(filepath.Dir(c.Config), path); exists(beside) {
		return beside
	}
	return path
}

// expandHome does what a shell does not after "=" or "file:", nor anyone in a
// config file. A folder that is really called ~ comes first.
func expandHome(path string) string {
	home, err := os.UserHomeDir()
	if err != nil || len(path) < 2 || path[0] != '~' || !os.IsPathSeparator(path[1]) || exists("~") {
		return path
	}
	return home + path[1:]
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
