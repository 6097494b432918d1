package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/j52/j52/internal/cli"
	"github.com/j52/j52/internal/test/testenv"
)

func TestFlagsPageIsCurrent(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "flags.md"))
	if err != nil || string(page) != markdown(cli.Models()) {
		t.Errorf("run make docs (%v)", err)
	}
}

func TestBashCompletes(t *testing.T) {
	for call, want := range map[string]string{
		"COMP_CWORD=1; _j52enc j52enc de j52enc":      "demo devices",
		"COMP_CWORD=3; _j52enc j52enc --fall x":       "--fallback --fallback-after",
		"COMP_CWORD=2; _j52enc j52enc stl --preset":   "stl-6b stl-h0",
		"COMP_CWORD=2; _j52enc j52enc '' --fit":       "ancillary switching free",
		"COMP_CWORD=2; _j52enc j52enc speech --input": "",
	} {
		out, err := exec.Command(testenv.Tool(t, "bash"), "-c", bash(cli.Models()[0])+call+`; echo "${COMPREPLY[*]}"`).CombinedOutput()
		if got := strings.TrimSpace(string(out)); err != nil || got != want {
			t.Errorf("%s: %q, %v", call, got, err)
		}
	}
}
