package dated

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"
)

func TestMoveAsideKeepsEveryRecording(t *testing.T) {
	t.Chdir(t.TempDir())
	noon := time.Date(2026, 3, 2, 12, 0, 0, 0, time.Local)
	for i, want := range []string{"a.b-20260302-120000.wav", "a.b-20260302-120000-2.wav"} {
		text := fmt.Sprint("take ", i)
		if err := errors.Join(os.WriteFile("a.b.wav", []byte(text), 0o600), os.Chtimes("a.b.wav", noon, noon)); err != nil {
			t.Fatal(err)
		}
		name, err := MoveAside("a.b.wav", 5)
		kept, _ := os.ReadFile(name)
		if err != nil || name != want || string(kept) != text {
			t.Errorf("%q holds %q: %v", name, kept, err)
		}
		if info, err := os.Stat("a.b.wav"); err != nil || info.Size() != 0 || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
			t.Errorf("in its place is %v: %v", info, err)
		}
	}
	for _, path := range []string{"a.b.wav", "missing.wav", os.DevNull, "."} {
		if name, err := MoveAside(path, 0); name != "" || err != nil {
			t.Errorf("%s went to %q: %v", path, name, err)
		}
	}
}

func TestMoveAsideLeavesALinkInPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.Mkdir("disk", 0o700), os.WriteFile("disk/show.wav", []byte("audio"), 0o600), os.Symlink("disk/show.wav", "now.wav")); err != nil {
		t.Skip(err)
	}
	name, err := MoveAside("now.wav", 0)
	if target, _ := os.Readlink("now.wav"); err != nil || filepath.Dir(name) != "disk" || target != "disk/show.wav" {
		t.Errorf("moved to %q, with the link leading to %q: %v", name, target, err)
	}
}
