// Package playlist reads M3U and PLS playlists.
package playlist

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

const (
	// HeadSize is as much of a file as Is looks at.
	HeadSize = 16
	// maxSize bounds a playlist.
	maxSize = 4 << 20

	byteOrderMark = "\uFEFF"
)

// Is reports whether a file is a playlist, from its first octets or else its name.
func Is(name string, head []byte) bool {
	text := strings.ToLower(strings.TrimSpace(strings.TrimPrefix(string(head), byteOrderMark)))
	for _, start := range []string{"#extm3u", "[playlist]", "http://", "https://"} {
		if strings.HasPrefix(text, start) {
			return true
		}
	}
	// A plain M3U has no signature. Audio under such a name starts with octets that are no text.
	named := slices.Contains([]string{".m3u", ".m3u8", ".pls"}, strings.ToLower(path.Ext(name)))
	return named && !bytes.ContainsFunc(head, func(r rune) bool { return r < '\t' }) && !bytes.HasPrefix(head, []byte{0xFF})
}

// Read returns a playlist's entries, in order and as they are written.
func Read(r io.Reader) ([]string, error) {
	b, err := io.ReadAll(io.LimitReader(r, maxSize+1))
	if err != nil {
		return nil, err
	}
	if len(b) > maxSize {
		return nil, errors.New("the playlist is over 4 MiB")
	}
	type entry struct {
		number int
		name   string
	}
	var entries []entry
	var pls bool
	for line := range strings.FieldsFuncSeq(strings.TrimPrefix(string(b), byteOrderMark), func(r rune) bool { return r == '\r' || r == '\n' }) {
		line = strings.TrimSpace(line)
		switch {
		case strings.HasPrefix(line, "#EXT-X-"):
			return nil, errors.New("this is an HLS stream, which j52 does not read: use the station's Icecast address, or ffmpeg -i URL -f wav - | j52enc -i -")
		case strings.EqualFold(line, "[playlist]"):
			pls = true
		case line == "" || line[0] == '#':
		case pls:
			key, name, _ := strings.Cut(line, "=")
			digits, isFile := strings.CutPrefix(strings.ToLower(strings.TrimSpace(key)), "file")
			if number, err := strconv.Atoi(digits); isFile && err == nil && name != "" {
				entries = append(entries, entry{number, strings.TrimSpace(name)})
			}
		default:
			entries = append(entries, entry{name: line})
		}
	}
	if len(entries) == 0 {
		return nil, errors.New("the playlist has no entries")
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.number, b.number) })
	names := make([]string, len(entries))
	for i, e := range entries {
		if strings.ContainsFunc(e.name, unicode.IsControl) {
			return nil, errors.New("the playlist is damaged: an entry has control characters in it")
		}
		names[i] = e.name
	}
	return names, nil
}
