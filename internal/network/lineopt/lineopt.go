// Package lineopt reads the name=value options after the "?" in a line's name.
package lineopt

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// A Setter takes one option's value. Its error says what would work, and is put
// after the option's name and "must be".
type Setter func(value string) error

// Parse gives each option in query to its Setter. Values may be percent-encoded,
// but "+" and "#" stand for themselves, as they do in telephone numbers. No
// error repeats a value, in case it is a secret in the wrong place.
func Parse(query string, options map[string]Setter) error {
	seen := map[string]bool{}
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, found := strings.Cut(pair, "=")
		set, known := options[name]
		names := strings.Join(slices.Sorted(maps.Keys(options)), ", ")
		switch {
		case !found:
			return fmt.Errorf("options are written name=value and joined by &; the names are %s", names)
		case !known:
			return fmt.Errorf("there is no option %q; the options are %s", name, names)
		case seen[name]:
			return fmt.Errorf("%s is given twice", name)
		}
		seen[name] = true
		value, err := url.PathUnescape(value)
		if err != nil {
			return fmt.Errorf("in %s, write %% as %%25", name)
		}
		if err := set(value); err != nil {
			return fmt.Errorf("%s must be %w", name, err)
		}
	}
	return nil
}

// Int sets *p to a whole number from least to most.
func Int[T ~int | ~uint8 | ~uint16](p *T, least, most int) Setter {
	return func(value string) error {
		n, err := strconv.Atoi(value)
		if err != nil || n < least || n > most {
			return fmt.Errorf("a number from %d to %d", least, most)
		}
		*p = T(n)
		return nil
	}
}

// Choice sets *p to one of the named values.
func Choice[T any](p *T, choices map[string]T) Setter {
	return func(value string) error {
		v, ok := choices[strings.ToLower(value)]
		if !ok {
			names := slices.SortedFunc(maps.Keys(choices), func(a, b string) int {
				if a[0] <= '9' && b[0] <= '9' && len(a) != len(b) {
					return len(a) - len(b)
				}
				return strings.Compare(a, b)
			})
			return errors.New("one of " + strings.Join(names, ", "))
		}
		*p = v
		return nil
	}
}

// Switch sets *p from "on" or "off".
func Switch(p *bool) Setter { return Choice(p, map[string]bool{"on": true, "off": false}) }
