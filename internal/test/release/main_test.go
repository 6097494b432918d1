//go:build release && unix

package release

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
)

// commits has a line for each release.
var commits = []string{
	"02953543fa2c7b63126f79755d81c8743f95474d",
}

// A build is one version of the project.
type build struct {
	name string
	// source is its top folder, and bin holds its two commands.
	source, bin string
}

var today = build{name: "today"}

func TestMain(m *testing.M) {
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) (err error) {
	if today.source, err = filepath.Abs(filepath.Join("..", "..", "..")); err != nil {
		return err
	}
	for _, commit := range commits {
		if _, err := git("cat-file", "-e", commit+"^{commit}"); err != nil {
			fmt.Printf("SKIPPING release %.7s, which this clone lacks (try git fetch --unshallow): %v\n", commit, err)
			continue
		}
		if releases[commit], err = buildRelease(commit); err != nil {
			return fmt.Errorf("release %.7s: %w", commit, err)
		}
	}
	if len(releases) > 0 {
		if today.bin, err = os.MkdirTemp("", "j52-bin"); err != nil {
			return err
		}
		defer os.RemoveAll(today.bin)
		if _, _, err := testenv.Build(today.source, today.bin); err != nil {
			return err
		}
	}
	m.Run()
	return nil
}

// releases holds, by commit, those that this clone has.
var releases = map[string]build{}

// eachRelease runs a check against each release. Missing history is a skip even
// under CI, where a shallow clone is no fault of the change.
func eachRelease(t *testing.T, check func(t *testing.T, old build)) {
	for _, commit := range commits {
		t.Run(commit[:7], func(t *testing.T) {
			old, ok := releases[commit]
			if !ok {
				t.Skip("this clone lacks the commit")
			}
			check(t, old)
		})
	}
}

func git(args ...string) ([]byte, error) {
	var said strings.Builder
	cmd := exec.Command("git", args...)
	cmd.Dir, cmd.Stderr = today.source, &said
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("git %s: %w: %s", args[0], err, strings.TrimSpace(said.String()))
	}
	return out, nil
}

// buildRelease unpacks and builds a commit in the user's cache folder, unless an
// earlier run has.
func buildRelease(commit string) (build, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return build{}, err
	}
	home := filepath.Join(cache, "j52", "releases", commit)
	b := build{name: "release", source: filepath.Join(home, "source"), bin: filepath.Join(home, "bin")}
	if err := fillOnce(b.source, func(dir string) error { return unpack(commit, dir) }); err != nil {
		return b, err
	}
	return b, fillOnce(b.bin, func(dir string) error {
		_, _, err := testenv.Build(b.source, dir)
		return err
	})
}

// fillOnce makes a folder that does not exist yet. The folder appears whole or
// not at all, so runs may be interrupted or overlap.
func fillOnce(path string, fill func(dir string) error) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(filepath.Dir(path), "partial")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := fill(dir); err != nil {
		return err
	}
	if err := os.Rename(dir, path); !errors.Is(err, os.ErrExist) {
		return err
	}
	return nil
}

func unpack(commit, dir string) error {
	archive, err := git("archive", "--format=zip", "-0", commit)
	if err != nil {
		return err
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}
