//go:build release && unix

package release

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// fields holds the leaves of a JSON document by their paths, such as
// "g821_in.seconds". An array's elements share one path, and the last one wins.
type fields map[string]any

func parseFields(t *testing.T, text string) fields {
	t.Helper()
	var document map[string]any
	if err := json.Unmarshal([]byte(text), &document); err != nil || len(document) == 0 {
		t.Fatalf("no JSON object in %q: %v", text, err)
	}
	f := fields{}
	f.add("", document)
	return f
}

func (f fields) add(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			f.add(strings.TrimPrefix(path+"."+name, "."), member)
		}
	case []any:
		for _, element := range value {
			f.add(path+"[]", element)
		}
	case nil:
	default:
		f[path] = value
	}
}

func (f *folder) report() fields {
	f.Helper()
	return parseFields(f.T, string(f.read("report.json")))
}

// keeps checks that each of the release's fields is still there, with its type.
func (f fields) keeps(t *testing.T, what string, old fields) {
	t.Helper()
	for _, path := range slices.Sorted(maps.Keys(old)) {
		if got, want := fmt.Sprintf("%T", f[path]), fmt.Sprintf("%T", old[path]); got != want {
			t.Errorf("%s: field %s is %s; in the release it is a %s", what, path, got, want)
		}
	}
}

// agrees checks that some fields have the release's values.
func (f fields) agrees(t *testing.T, what string, old fields, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if f[path] != old[path] {
			t.Errorf("%s: %s is %v; in the release it is %v", what, path, f[path], old[path])
		}
	}
}
