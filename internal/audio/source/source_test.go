package source

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/pcm/pcmtest"
	"github.com/j52/j52/internal/audio/spool"
)

var (
	stereo48 = pcm.Format{Rate: 48000, Channels: 2}
	mono8    = pcm.Format{Rate: 8000, Channels: 1}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wav returns a tone as a pipe would carry it.
func wav(t *testing.T, f pcm.Format, hz, seconds float64) []byte {
	var b bytes.Buffer
	w := audiofile.NewWriter(&b, audiofile.WriterOptions{})
	must(t, w.Write(f, pcmtest.Sine(f, hz, 0, int(seconds*float64(f.Rate)))))
	must(t, w.Close())
	return b.Bytes()
}

func write(t *testing.T, path string, b []byte) string {
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, b, 0o600))
	return path
}

// A journal is a log that may be read while it is written.
type journal struct {
	mu   sync.Mutex
	text strings.Builder
}

func (j *journal) Write(p []byte) (int, error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.Write(p)
}

func (j *journal) String() string {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.text.String()
}

func (j *journal) log() *slog.Logger { return slog.New(slog.NewTextHandler(j, nil)) }

// take reads so much, or up to the end.
func take(s *Source, seconds float64) (all []float32, err error) {
	p, f := make([]float32, 1000), s.Format()
	for want := int(seconds*float64(f.Rate)) * f.Channels; len(all) < want && err == nil; {
		var n int
		n, err = s.Read(p[:min(len(p), want-len(all))])
		all = append(all, p[:n]...)
	}
	return all, err
}

// holds reports whether a tone fills 50 ms from a time.
func holds(p []float32, f pcm.Format, hz, at float64) bool {
	left, from := pcmtest.Channel(p, f.Channels, 0), int(at*float64(f.Rate))
	if len(left) < from+f.Rate/20 {
		return false
	}
	amplitude, _, _ := pcmtest.Fit(left[from:from+f.Rate/20], hz/float64(f.Rate))
	return amplitude > 0.4
}

// await takes from a Queue at twice real time until a tone comes.
func await(t *testing.T, q spool.Queue, f pcm.Format, hz float64) {
	t.Helper()
	p := make([]float32, f.Rate/20*f.Channels)
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(25 * time.Millisecond) {
		if _, ended := q.Take(p); ended {
			t.Fatal("it ended")
		}
		if holds(p, f, hz, 0) {
			return
		}
	}
	t.Fatalf("no tone of %g Hz came", hz)
}

func TestPlaylistPlaysAllThatItCan(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "one two.wav"), wav(t, mono8, 500, 0.5))
	write(t, filepath.Join(dir, "sub", "b.wav"), wav(t, stereo48, 9000, 0.5))
	write(t, filepath.Join(dir, "sub", "inner.pls"), []byte("[playlist]\nFile1=b.wav\n"))
	list := write(t, filepath.Join(dir, "list.m3u"), []byte("one two.wav\r\nmissing.wav\r\nsub\\inner.pls\r\nfile://"+dir+"/one%20two.wav\r\n"))
	var j journal
	s, err := Open(list, Config{Log: j.log()})
	must(t, err)
	defer s.Close()
	got, err := take(s, 10)
	f := s.Format()
	if !errors.Is(err, os.ErrNotExist) || !strings.Contains(j.String(), "missing.wav") || f != audiofile.Full || math.Abs(float64(len(got))-3*44100) > 4 {
		t.Fatalf("%d values of %v, %v; %s", len(got), f, err, &j)
	}
	if !holds(got, f, 500, 0.2) || !holds(got, f, 9000, 0.7) || !holds(got, f, 500, 1.2) {
		t.Error("the entries are not in order")
	}
}

func TestAPlaylistThatNamesItselfEnds(t *testing.T) {
	list := write(t, filepath.Join(t.TempDir(), "a.m3u"), []byte("a.m3u\na.m3u\n"))
	if _, err := Open(list, Config{}); err == nil || !strings.Contains(err.Error(), "name itself") {
		t.Error(err)
	}
}

func TestErrorsNameTheFileOnce(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{filepath.Join(dir, "absent"), write(t, filepath.Join(dir, "empty"), nil)} {
		var j journal
		_, err := Open(path, Config{Live: true, Patient: true, Log: j.log()})
		_, loopErr := Loop(path, stereo48, j.log())
		if err == nil || loopErr == nil || strings.Count(err.Error(), path) != 1 || j.String() != "" {
			t.Errorf("%v; %v; %s", err, loopErr, &j)
		}
	}
}

func TestLoopFollowsItsFileButNotIntoRuin(t *testing.T) {
	path := write(t, filepath.Join(t.TempDir(), "standby.wav"), wav(t, mono8, 500, 0.25))
	q, err := Loop(path, stereo48, nil)
	must(t, err)
	defer q.Close()
	await(t, q, stereo48, 500)
	must(t, os.Rename(write(t, path+".new", wav(t, stereo48, 2000, 0.25)), path))
	await(t, q, stereo48, 2000)
	for _, ruin := range []func() error{
		func() error { return os.Remove(path) },
		func() error { return os.WriteFile(path, []byte("RIFF"), 0o600) },
	} {
		must(t, ruin())
		q.Take(make([]float32, 1<<20))
		for range 12 {
			await(t, q, stereo48, 2000)
		}
	}
}

func TestStandardInput(t *testing.T) {
	r, w, err := os.Pipe()
	must(t, err)
	defer r.Close()
	defer func(was *os.File) { os.Stdin = was }(os.Stdin)
	os.Stdin = r
	b := wav(t, stereo48, 500, 1)
	go func() {
		_, _ = w.Write(b) // the length is checked
		w.Close()
	}()
	s, err := Open("-", Config{Live: true, Patient: true})
	must(t, err)
	defer s.Close()
	if got, err := take(s, 2); !errors.Is(err, io.EOF) || len(got) != 96000 {
		t.Errorf("%d values, %v", len(got), err)
	}
}

func TestAPlaylistFromWindowsFindsAccentedNames(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "Café", "l’été.wav"), wav(t, stereo48, 500, 0.1))
	s, err := Open(write(t, filepath.Join(dir, "list.m3u"), []byte("Caf\xE9\\l\x92\xE9t\xE9.wav\r\n")), Config{})
	must(t, err)
	defer s.Close()
	if got, err := take(s, 1); !errors.Is(err, io.EOF) || len(got) != 9600 {
		t.Errorf("%d values, %v", len(got), err)
	}
}
