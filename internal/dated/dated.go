// Package dated gives files names that hold a time, so that no recording takes
// the place of another.
package dated

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// Create makes a new file beside path. For show.wav that is such as
// show-20260302-120000.wav or, if that exists, show-20260302-120000-2.wav.
func Create(path string, at time.Time) (*os.File, error) {
	ext := filepath.Ext(path)
	stem := strings.TrimSuffix(path, ext) + at.Format("-20060102-150405")
	name := stem + ext
	for n := 2; ; n++ {
		f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if !errors.Is(err, fs.ErrExist) {
			return f, err
		}
		name = fmt.Sprintf("%s-%d%s", stem, n, ext)
	}
}

// MoveAside renames a regular file of more than empty octets, after the time at
// which it was last written, and leaves an empty one with the same permissions in
// its place. It returns the new name, or "" if there was nothing to keep.
func MoveAside(path string, empty int64) (string, error) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() <= empty {
		return "", nil // whoever opens the path meets any error again
	}
	name, err := move(path, info)
	if err != nil {
		return "", fmt.Errorf("%s holds an earlier recording, which cannot be moved aside: %w", path, err)
	}
	return name, nil
}

func move(path string, info fs.FileInfo) (string, error) {
	// A link stays where it is, and leads to the new file.
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", err
	}
	place, err := Create(path, info.ModTime())
	if err != nil {
		return "", err
	}
	place.Close()
	if err := os.Rename(path, place.Name()); err != nil {
		os.Remove(place.Name())
		return "", err
	}
	if fresh, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm()); err == nil {
		fresh.Close()
	}
	return place.Name(), nil
}
