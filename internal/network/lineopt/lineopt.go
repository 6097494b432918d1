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
	"time"
)

// A Setter takes one option's value. Its error says what would work, and is put
// after the option's name and "must be".
type Setter func(value string) error

// Parse gives each option in query to its Setter. Values may be percent-encoded,
// but "+" and "#" stand for themselves, as they do in telephone numbers. Its own
// errors repeat no value, in case it is a secret in the wrong place.
func Parse(query string, options map[string]Setter) error {
	_, err := parse(query, options, url.PathUnescape)
	return err
}

// ParseLiteral is Parse for a line whose name is no URL, so that "%" stands for
// itself too. It returns the names that were given.
func ParseLiteral(query string, options map[string]Setter) (given []string, err error) {
	return parse(query, options, func(value string) (string, error) { return value, nil })
}

func parse(query string, options map[string]Setter, decode func(string) (string, error)) (given []string, err error) {
	names := strings.Join(slices.Sorted(maps.Keys(options)), ", ")
	for pair := range strings.FieldsFuncSeq(query, func(r rune) bool { return r == '&' }) {
		name, value, found := strings.Cut(pair, "=")
		set, known := options[name]
		switch {
		case !found && (!known || set("") == nil): // otherwise the Setter says what value is missing
			return nil, fmt.Errorf("options are written name=value and joined by &; the names are %s", names)
		case !known:
			return nil, fmt.Errorf("there is no option %q; the options are %s", name, names)
		case slices.Contains(given, name):
			return nil, fmt.Errorf("%s is given twice; an option that takes several values has commas between them", name)
		}
		given = append(given, name)
		value, err := decode(value)
		if err != nil {
			return nil, fmt.Errorf("in %s, write %% as %%25", name)
		}
		if err := set(value); err != nil {
			return nil, fmt.Errorf("%s must be %w", name, err)
		}
	}
	return given, nil
}

// Duration sets *p to a time from least to most, written like 30ms.
func Duration(p *time.Duration, least, most time.Duration) Setter {
	return func(value string) error {
		d, err := time.ParseDuration(value)
		if err != nil || d < least || d > most {
			return fmt.Errorf("a time from %v to %v", least, most)
		}
		*p = d
		return nil
	}
}

// Described replaces a Setter's account of what would work.
func Described(set Setter, what string) Setter {
	return func(value string) error {
		if set(value) != nil {
			return errors.New(what)
		}
		return nil
	}
}

// List sets *p to what read makes of the value. Its error follows what.
func List[T any](p *[]T, what string, read func(string) ([]T, error)) Setter {
	return func(value string) error {
		list, err := read(value)
		if err != nil {
			return fmt.Errorf("%s: %w", what, err)
		}
		*p = list
		return nil
	}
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
