package testenv

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

// race says that the test runs under the race detector, so the commands do too.
var race = func() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}()

// Commands builds j52enc and j52dec into a folder of the test's, with any build
// tags, and returns their paths.
func Commands(tb testing.TB, tags ...string) (enc, dec string) {
	tb.Helper()
	enc, dec, err := Build(Root(tb), tb.TempDir(), tags...)
	if err != nil {
		tb.Fatal(err)
	}
	return enc, dec
}

// Build is Commands for a TestMain, which builds once for all its tests.
func Build(root, dir string, tags ...string) (enc, dec string, err error) {
	cmd := exec.Command("go", "build", "-ldflags=-s -w", "-tags="+strings.Join(tags, ","), "-o", dir+string(filepath.Separator), "./cmd/...")
	if race {
		cmd.Args = slices.Insert(cmd.Args, 2, "-race")
	}
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", "", fmt.Errorf("building the commands: %w\n%s", err, out)
	}
	ending := ""
	if runtime.GOOS == "windows" {
		ending = ".exe"
	}
	return filepath.Join(dir, "j52enc"+ending), filepath.Join(dir, "j52dec"+ending), nil
}

// Racing reports whether the test runs under the race detector.
func Racing() bool { return race }
