package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"path/filepath"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
)

// These files were made by the first release. They must never be made anew.
func released(t *testing.T, name string) string {
	return filepath.Join(testenv.Root(t), "testdata", name)
}

func TestReleasedLineFileOpens(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Do("j52dec -l file:%s -o x.mp2 -o x.wav --pad-out pad --lsd-out lsd", released(t, "release-1.line"))
	const frames = "cfd16cf8d4c2506e3b020199012d1d51e4bf23dcbd21bf0907fdcd3c0f8003b5"
	if got := fmt.Sprintf("%x", sha256.Sum256(d.ReadFile("x.mp2"))); got != frames || d.ToneTime("x.wav", 1000) < 0.19 {
		t.Errorf("the frames' SHA-256 is %s", got)
	}
	if pad, lsd := string(d.ReadFile("pad")), string(d.ReadFile("lsd")); pad != "programme data" || lsd != "low speed" {
		t.Errorf("the data is %q and %q", pad, lsd)
	}
}

func TestReleasedConfigOpensAndReportKeepsItsFields(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.Do("j52enc --config %s --report r.json && j52dec --config %[1]s", released(t, "release-1.toml"))
	if r, was := d.Report("r.json"), d.Report(released(t, "release-1-report.json")); r.Mode != was.Mode || r.Kbps != was.Kbps || len(d.ReadFile("out.mp2")) == 0 {
		t.Errorf("%+v", r)
	}
	var now, then map[string]json.RawMessage
	if json.Unmarshal(d.ReadFile("r.json"), &now) != nil || json.Unmarshal(d.ReadFile(released(t, "release-1-report.json")), &then) != nil {
		t.Fatal("a report is not JSON")
	}
	for field := range then {
		if now[field] == nil {
			t.Errorf("the report has lost %q", field)
		}
	}
}
