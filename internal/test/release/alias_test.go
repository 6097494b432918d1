//go:build release && unix

package release

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

const (
	sampleTypes = `
type State uint8
const (Idle State = iota; Live)
func (State) String() string { return "" }
type Level struct{ Peak float64 }
type Snapshot struct { State State; Levels []Level; Calls uint64 }
func (*Snapshot) Reset() {}
`
	sampleAliases = `
import "m/internal/control"
type (State = control.State; Level = control.Level; Snapshot = control.Snapshot)
const (Idle = control.Idle; Live = control.Live)
`
)

// sampleAPI loads a module whose package tui has the given body.
func sampleAPI(t *testing.T, tui, control string) api {
	t.Helper()
	dir := t.TempDir()
	err := os.CopyFS(dir, fstest.MapFS{
		"go.mod":                {Data: []byte("module m\ngo 1.26\n")},
		"tui/a.go":              {Data: []byte("package tui" + tui)},
		"web/a.go":              {Data: []byte("package web\nimport \"m/tui\"\nfunc Show(tui.Snapshot) {}")},
		"internal/control/a.go": {Data: []byte("package control" + control)},
	})
	if err != nil {
		t.Fatal(err)
	}
	return loadAPI(t, dir)
}

// This tests the API check itself, with the types defined in place in the
// release and with them behind aliases there too.
func TestAPICheckSeesBehindAliases(t *testing.T) {
	for _, c := range []struct{ name, from, to, want string }{
		{"moved", "", "", ""},
		{"field added", "Calls uint64", "Calls, Drops uint64", ""},
		{"field lost", "; Calls uint64", "", "Snapshot.Calls: removed"},
		{"field changed", "Calls uint64", "Calls int", "Snapshot.Calls: changed"},
		{"nested field lost", "Peak", "Top", "Level.Peak: removed"},
		{"method lost", "Reset", "reset", "Reset: removed"},
		{"method changed", "String()", "String(int)", "String: changed"},
		{"constant changed", "= iota", "= iota + 1", "Live: value changed"},
		{"no longer comparable", "Peak float64", "Peak float64; more []int", "comparable"},
	} {
		for form, tui := range map[string]string{"defined": sampleTypes, "aliased": sampleAliases} {
			t.Run(c.name+", "+form+" before", func(t *testing.T) {
				t.Parallel()
				then := sampleAPI(t, tui, sampleTypes)
				now := sampleAPI(t, sampleAliases, strings.Replace(sampleTypes, c.from, c.to, 1))
				got := strings.Join(breakingChanges(then, now), "\n")
				if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
					t.Errorf("got %q, want %q", got, c.want)
				}
			})
		}
	}
}
