package playlist

import (
	"slices"
	"strings"
	"testing"
	"unicode"
)

var lists = map[string]string{
	"plain":    "a b.mp3\nhttp://host/live?x=1\n",
	"extended": "\uFEFF#EXTM3U\r\n#EXTINF:-1,Title\r\na b.mp3\r\n\r\n http://host/live?x=1",
	"old Mac":  "a b.mp3\rhttp://host/live?x=1\r",
	"PLS":      "[Playlist]\nNumberOfEntries=2\nFile10=http://host/live?x=1\nTitle10=File3=no\nfile2 = a b.mp3\nVersion=2\n",
}

func TestRead(t *testing.T) {
	for name, text := range lists {
		got, err := Read(strings.NewReader(text))
		if err != nil || !slices.Equal(got, []string{"a b.mp3", "http://host/live?x=1"}) || !Is("x.M3U", []byte(text[:HeadSize])) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
	for says, text := range map[string]string{
		"HLS": "#EXTM3U\n#EXT-X-VERSION:3\na.ts", "no entries": "#EXTM3U\n", "control": "a\x1B[2Jb", "4 MiB": strings.Repeat("a\n", maxSize),
	} {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("want %q, got %v", says, err)
		}
	}
}

func TestContentCountsForMoreThanTheName(t *testing.T) {
	if !Is("x.mp3", []byte("[playlist]\nFile1")) || Is("x.m3u", []byte("ID3\x03\x00")) || Is("x.pls", []byte("\xFF\xFB\x90\x64")) || Is("x.txt", []byte("a.mp3")) {
		t.Error("misjudged")
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range lists {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		names, err := Read(strings.NewReader(text))
		if (err == nil) != (len(names) > 0) || strings.ContainsFunc(strings.Join(names, " "), unicode.IsControl) {
			t.Errorf("%q, %v", names, err)
		}
	})
}
