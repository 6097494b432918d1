package source

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/playlist"
	"github.com/j52/j52/internal/audio/webstream"
)

const (
	// maxDepth bounds playlists within playlists, and maxEntries all their entries in one round.
	maxDepth   = 4
	maxEntries = 100_000
)

// An entry is a name that is still to be opened.
type entry struct {
	name  string
	depth int // of playlists above it
}

func (e entry) isStdin() bool { return e.name == "-" && e.depth == 0 }

func (e entry) String() string {
	switch {
	case e.isStdin():
		return "standard input"
	case webstream.IsURL(e.name):
		return webstream.Public(e.name)
	}
	return e.name
}

// check refuses a URL that no waiting would mend.
func (e entry) check() error {
	if !webstream.IsURL(e.name) {
		return nil
	}
	_, err := webstream.Parse(e.name)
	return err
}

// A track is an entry that is open.
type track struct {
	name    string
	octets  io.Reader
	release func() error
	audio   *audiofile.Reader
	// base is set for what came from the web.
	base              *url.URL
	endless, playlist bool
}

func (t *track) close() {
	if t.audio != nil {
		t.audio.Close()
	}
	_ = t.release() // it was only read
}

// openNext takes an entry from the queue. It starts playing, gives way to its own entries, or fails.
func (s *Source) openNext() {
	e := s.queue[0]
	s.queue = s.queue[1:]
	s.opened++
	t, err := s.reach(e)
	if err == nil {
		err = s.read(e, t)
		if s.playing == nil {
			defer t.close() // after the report, since a FIFO's writer may go on for long
		}
	}
	if _, named := errors.AsType[*fs.PathError](err); err != nil && (!named || t != nil && e.isStdin()) {
		err = fmt.Errorf("%v: %w", e, err)
	}
	if err != nil {
		s.fail(err)
	}
}

// reach gets an entry's octets.
func (s *Source) reach(e entry) (*track, error) {
	t := &track{name: e.String(), release: func() error { return nil }}
	switch {
	case s.fifo != nil && e.depth == 0:
		w := s.fifo.nextWriter()
		t.octets = w
		if s.converter != nil { // otherwise a failure ends Open, which should not wait
			t.release = w.Close
		}
	case e.isStdin():
		t.octets = os.Stdin
	case webstream.IsURL(e.name):
		return s.fetch(e, t)
	case s.repeat && e.depth == 0:
		file, err := s.kept.reopen(e.name)
		if err != nil {
			return nil, err
		}
		t.octets = file
	default:
		file, err := os.Open(e.name)
		if err != nil {
			return nil, err
		}
		t.octets, t.release = file, file.Close
	}
	return t, nil
}

func (s *Source) fetch(e entry, t *track) (*track, error) {
	log := s.config.Log
	r, err := webstream.Get(s.ctx, e.name, func(title string) {
		if title != "" {
			log.Info(fmt.Sprintf("%s is now playing %q", t.name, title))
		}
	})
	s.steered = s.steered || err != nil || r.Endless
	if err != nil {
		// It may be a stream that is down, and the list is then to be tried again.
		s.streamed = s.streamed || s.listed
		return nil, err
	}
	if r.Station != "" {
		t.name += " (" + r.Station + ")"
	}
	t.octets, t.release, t.base, t.endless, t.playlist = r, r.Close, r.URL, r.Endless, r.Playlist
	return t, nil
}

func (s *Source) read(e entry, t *track) (err error) {
	if s.config.File.Raw == nil && t.isPlaylist() {
		return s.expand(e, t)
	}
	o := s.config.File
	o.Warn = func(text string) { s.warn(t.name + ": " + text) }
	if s.converter != nil {
		o.Least = s.format
	} else if s.listed || t.endless {
		// There is no telling what comes later.
		o.Least.Rate, o.Least.Channels = max(o.Least.Rate, audiofile.Full.Rate), audiofile.Full.Channels
	}
	t.audio, err = audiofile.Open(t.octets, o)
	if err != nil {
		return err
	}
	s.playing, s.streamed = t, s.streamed || t.endless
	if s.converter != nil && t.audio.Format().Channels > s.format.Channels && s.config.File.Least.Channels == 0 {
		o.Warn(audiofile.Folded)
	}
	return nil
}

func (t *track) isPlaylist() bool {
	head, name := make([]byte, playlist.HeadSize), t.name
	if file, ok := t.octets.(*os.File); ok {
		if n, err := file.ReadAt(head, 0); err == nil || errors.Is(err, io.EOF) {
			return playlist.Is(name, head[:n])
		}
	}
	buffered := bufio.NewReader(t.octets)
	t.octets = buffered
	head, _ = buffered.Peek(len(head)) // whoever reads on meets the error again
	if t.playlist {
		name = ".m3u"
	} else if t.base != nil {
		name = t.base.Path
	}
	return playlist.Is(name, head)
}

// expand puts a playlist's entries at the front of the queue.
func (s *Source) expand(e entry, t *track) error {
	if e.depth == maxDepth {
		return fmt.Errorf("playlists are nested over %d deep: one may name itself", maxDepth)
	}
	names, err := playlist.Read(t.octets)
	if err != nil {
		return err
	}
	if s.opened+len(s.queue)+len(names) > maxEntries {
		return fmt.Errorf("the playlists have over %d entries", maxEntries)
	}
	entries := make([]entry, len(names))
	for i, name := range names {
		if t.base == nil {
			name = beside(e.name, name)
			s.steered = s.steered || webstream.IsURL(name)
		} else if u, err := t.base.Parse(name); err == nil && webstream.IsURL(u.String()) {
			name = u.String()
		} else {
			return errors.New("a playlist from the web may name only http and https addresses")
		}
		entries[i] = entry{name, e.depth + 1}
	}
	s.queue, s.listed = slices.Concat(entries, s.queue), true
	return nil
}

// beside interprets an entry of the playlist at a path.
func beside(path, name string) string {
	if webstream.IsURL(name) {
		return name
	}
	if _, err := os.Stat(within(path, name)); err != nil && !utf8.ValidString(name) {
		name, _ = charmap.Windows1252.NewDecoder().String(name) // as Windows writes a plain M3U; it cannot fail
	}
	if u, err := url.Parse(name); err == nil && u.Scheme == "file" && u.Path != "" {
		name = u.Path
		if filepath.VolumeName(name[1:]) != "" { // as in file:///C:/
			name = name[1:]
		}
	}
	name = within(path, name)
	if _, err := os.Stat(name); err != nil { // it may have been written on Windows
		return strings.ReplaceAll(name, `\`, string(filepath.Separator))
	}
	return name
}

func within(list, name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(list), name)
}

// Files returns the files that a source reads: the one at a path and, if that is
// a playlist, those that it names. It reads nothing but regular files.
func Files(path string) []string {
	files, seen := []entry{{name: path}}, map[string]bool{path: true}
	var paths []string
	for i := 0; i < min(len(files), maxEntries); i++ {
		e := files[i]
		paths = append(paths, e.name)
		if e.depth == maxDepth || e.isStdin() {
			continue
		}
		for _, name := range listedIn(e.name) {
			name = beside(e.name, name)
			if !seen[name] && !webstream.IsURL(name) && len(files) < maxEntries {
				files, seen[name] = append(files, entry{name, e.depth + 1}), true
			}
		}
	}
	return paths
}

// listedIn returns nothing for what is no playlist, or cannot be read: playing it will say why.
func listedIn(path string) []string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	if !(&track{name: path, octets: file}).isPlaylist() {
		return nil
	}
	names, _ := playlist.Read(file)
	return names
}

// A keeper holds a fallback's file open, so that it goes on playing while there
// is no new one that is sound: what can be played is better than nothing.
type keeper struct{ file *os.File }

func (k *keeper) reopen(path string) (*os.File, error) {
	file, err := os.Open(path)
	switch {
	case k.file == nil:
		k.file = file
		return file, err
	case err != nil:
	case unchanged(file, k.file) || playable(file):
		k.close()
		k.file = file
	default:
		file.Close()
	}
	_, _ = k.file.Seek(0, io.SeekStart) // a pipe reads on from where it is
	return k.file, nil
}

func unchanged(a, b *os.File) bool {
	x, errA := a.Stat()
	y, errB := b.Stat()
	return errA == nil && errB == nil && os.SameFile(x, y)
}

func playable(file *os.File) bool {
	if (&track{name: file.Name(), octets: file}).isPlaylist() {
		return true
	}
	r, err := audiofile.Open(file, audiofile.Options{Least: audiofile.Full})
	if err != nil {
		return false
	}
	defer r.Close()
	n, _ := r.Read(make([]float32, 2))
	return n > 0
}

func (k *keeper) close() {
	if k.file != nil {
		k.file.Close()
	}
}
