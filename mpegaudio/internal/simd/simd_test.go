package simd_test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"
)

// When avo runs short of registers it takes those of AVX-512 without a word. The
// kernel then passes its tests on a processor that has them, and kills any other.
func TestKernelsKeepToSixteenRegisters(t *testing.T) {
	beyond, tree, files := regexp.MustCompile(`\b([XY](1[6-9]|[23]\d)|Z\d+)\b`), os.DirFS("../.."), 0
	err := fs.WalkDir(tree, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_amd64.s") {
			return err
		}
		files++
		text, err := fs.ReadFile(tree, path)
		if register := beyond.Find(text); register != nil {
			t.Errorf("%s uses %s", path, register)
		}
		return err
	})
	if err != nil || files == 0 {
		t.Errorf("%d files: %v", files, err)
	}
}
