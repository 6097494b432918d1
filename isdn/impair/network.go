package impair

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/j52/j52/internal/network/netem"
)

// The limits of the faults of a network.
const (
	maxDelay             = 10 * time.Second
	maxQueue             = 10 * time.Second
	maxMoment            = 365 * 24 * time.Hour
	minOutage, maxOutage = time.Millisecond, time.Hour
	usualOutage          = 60 * time.Millisecond
	minRate, maxRate     = 1e3, 1e9
)

// A networkKey is a setting of one direction of one path.
type networkKey struct {
	name, want string
	set        func(f *netem.Faults, value string) bool
}

// networkKeys leaves out trace, which reads files.
var networkKeys = []networkKey{
	{"loss", wantLoss, func(f *netem.Faults, v string) (ok bool) {
		f.Loss, ok = share(v, 1)
		return ok
	}},
	{"jitter", wantJitter, func(f *netem.Faults, v string) (ok bool) {
		f.Jitter, ok = span(v, maxJitter)
		return ok
	}},
	{"delay", "a time up to 10s, such as delay=20ms", func(f *netem.Faults, v string) (ok bool) {
		f.Delay, ok = span(v, maxDelay)
		return ok
	}},
	{"outage", "a share of the time, with a mean length of 1ms to 1h if not 60ms, such as outage=2% or outage=2%/500ms", setOutage},
	{"cut", "START or START+LENGTH, such as cut=5s+3s", func(f *netem.Faults, v string) (ok bool) {
		f.Cut, ok = window(v)
		return ok
	}},
	{"rate", "1k to 1000M bit/s, for the whole time or @START+LENGTH, such as rate=100k or rate=100k@10s+30s", setRate},
	{"queue", "a time from 1ms to 10s, such as queue=1s", func(f *netem.Faults, v string) (ok bool) {
		f.Queue, ok = span(v, maxQueue)
		return ok && f.Queue >= time.Millisecond
	}},
}

func findNetworkKey(name string) int {
	return slices.IndexFunc(networkKeys, func(k networkKey) bool { return k.name == name })
}

func isNetworkKey(name string) bool { return name == "trace" || findNetworkKey(name) >= 0 }

func setOutage(f *netem.Faults, value string) (ok bool) {
	part, length, hasLength := strings.Cut(value, "/")
	f.Outage = usualOutage
	f.OutageShare, ok = share(part, 1)
	if ok && hasLength {
		f.Outage, ok = span(length, maxOutage)
	}
	return ok && f.Outage >= minOutage
}

func setRate(f *netem.Faults, value string) bool {
	number, times, timed := strings.Cut(value, "@")
	for _, unit := range []string{"bit/s", "bit", "bps"} {
		number = strings.TrimSuffix(number, unit)
	}
	scale := 1.0
	switch {
	case strings.HasSuffix(number, "k"):
		number, scale = number[:len(number)-1], 1e3
	case strings.HasSuffix(number, "m"):
		number, scale = number[:len(number)-1], 1e6
	}
	rate, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	rate *= scale
	ok := err == nil && rate >= minRate && rate <= maxRate
	f.Rate, f.RateDuring = int(rate), netem.Window{}
	if ok && timed {
		f.RateDuring, ok = window(times)
	}
	return ok
}

// window reads START or START+LENGTH.
func window(text string) (netem.Window, bool) {
	start, length, ends := strings.Cut(text, "+")
	from, ok := span(start, maxMoment)
	if !ok || !ends {
		return netem.Window{From: from, Until: netem.Forever}, ok
	}
	lasts, ok := span(length, maxMoment)
	return netem.Window{From: from, Until: from + lasts}, ok && lasts > 0
}

// A scope is where a setting holds. Its zero value is everywhere.
type scope struct {
	path      int // from 1
	oneWay    bool
	direction netem.Direction
}

var directions = map[string]netem.Direction{"out": netem.Out, "up": netem.Out, "in": netem.In, "down": netem.In}

// cutScope splits a name such as path2.out.rate.
func cutScope(name string) (s scope, key string, err error) {
	words := strings.Split(name, ".")
	key = words[len(words)-1]
	for _, word := range words[:len(words)-1] {
		direction, isDirection := directions[word]
		number, isPath := strings.CutPrefix(word, "path")
		path, _ := strconv.Atoi(number) // a failure is out of range too
		switch {
		case isDirection && !s.oneWay:
			s.oneWay, s.direction = true, direction
		case isPath && s.path == 0 && path >= 1 && path <= netem.MaxPaths:
			s.path = path
		default:
			return s, "", fmt.Errorf("%q has no place in %q: give one of path1 to path%d, in or out, or both, as in path2.out.rate=100k", word, name, netem.MaxPaths)
		}
	}
	return s, key, nil
}

func (s scope) covers(path int, d netem.Direction) bool {
	return (s.path == 0 || s.path == path+1) && (!s.oneWay || s.direction == d)
}

// narrowness orders scopes: a path is narrower than a direction.
func (s scope) narrowness() (n int) {
	if s.path > 0 {
		n += 2
	}
	if s.oneWay {
		n++
	}
	return n
}

// A setting is one item of Parse's text.
type setting struct {
	scope scope
	// name is the key with its scope, and value keeps its case.
	name, key, value string
}

// needsPaths reports whether only a network can carry the setting out.
func (s setting) needsPaths() bool {
	return s.scope != scope{} || isNetworkKey(s.key) && findKey(s.key) < 0
}

// planOf returns the network that the settings describe, or nil if none needs one.
func planOf(settings []setting) (*netem.Plan, error) {
	if !slices.ContainsFunc(settings, setting.needsPaths) {
		return nil, nil
	}
	// The narrower setting comes later and so wins.
	slices.SortStableFunc(settings, func(a, b setting) int { return cmp.Compare(a.scope.narrowness(), b.scope.narrowness()) })
	plan, files := new(netem.Plan), traceFiles{}
	for _, s := range settings {
		if !isNetworkKey(s.key) {
			continue
		}
		for path := range plan {
			for _, d := range []netem.Direction{netem.Out, netem.In} {
				if !s.scope.covers(path, d) {
					continue
				}
				if err := s.apply(&plan[path][d], d, files); err != nil {
					return nil, err
				}
			}
		}
	}
	for _, s := range settings {
		if s.key == "queue" && !narrows(plan, s.scope) {
			return nil, fmt.Errorf("%s needs a rate or a trace to wait for, such as rate=100k,queue=1s", s.name)
		}
	}
	return plan, nil
}

func (s setting) apply(f *netem.Faults, d netem.Direction, files traceFiles) error {
	if s.key == "trace" {
		return files.setTrace(f, d, s.value)
	}
	k, value := networkKeys[findNetworkKey(s.key)], strings.ToLower(s.value)
	if !k.set(f, value) {
		return fmt.Errorf("%s cannot be %q: give %s", s.name, value, k.want)
	}
	return nil
}

// narrows reports whether anything within a scope has a limited capacity.
func narrows(plan *netem.Plan, s scope) bool {
	for path := range plan {
		for d, f := range plan[path] {
			if s.covers(path, netem.Direction(d)) && (f.Rate > 0 || f.Trace != nil) {
				return true
			}
		}
	}
	return false
}

// traceFiles holds what has been read, by name, so that each file is read once.
type traceFiles map[string]*netem.Trace

// setTrace takes NAME or NAME@START. If there is no file NAME, it takes NAME.up
// for the way out and NAME.down for the way in.
func (files traceFiles) setTrace(f *netem.Faults, d netem.Direction, name string) (err error) {
	f.TraceFrom = 0
	if at := strings.LastIndex(name, "@"); at >= 0 {
		if from, ok := span(name[at+1:], maxMoment); ok {
			name, f.TraceFrom = name[:at], from
		}
	}
	if name == "" {
		return errors.New("trace needs a file, such as trace=lte.up, or trace=lte for lte.up and lte.down")
	}
	f.Trace, err = files.read(name)
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	half := name + [...]string{netem.Out: ".up", netem.In: ".down"}[d]
	f.Trace, err = files.read(half)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no trace %q, nor %q", name, half)
	}
	return err
}

func (files traceFiles) read(name string) (*netem.Trace, error) {
	if trace := files[name]; trace != nil {
		return trace, nil
	}
	file, err := os.Open(name)
	if err != nil {
		return nil, fmt.Errorf("trace: %w", err)
	}
	defer file.Close()
	trace, err := netem.ReadTrace(file)
	if err != nil {
		return nil, fmt.Errorf("%q is no trace: %w", name, err)
	}
	files[name] = trace
	return trace, nil
}
