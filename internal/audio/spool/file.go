package spool

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// A File is an audio file whose errors carry its name.
type File struct {
	*audiofile.Reader
	name string
	file *os.File
}

// OpenFile opens an audio file, or standard input for "-".
func OpenFile(path string, o audiofile.Options) (*File, error) {
	f := &File{name: "standard input", file: os.Stdin}
	var err error
	if path != "-" {
		f.name = path
		if f.file, err = os.Open(path); err != nil {
			return nil, err
		}
	}
	if f.Reader, err = audiofile.Open(f.file, o); err != nil {
		f.Close()
		return nil, fmt.Errorf("%s: %w", f.name, err)
	}
	return f, nil
}

// Read implements pcm.Source.
func (f *File) Read(p []float32) (int, error) {
	n, err := f.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s: %w", f.name, err)
	}
	return n, err
}

// Close implements pcm.Source.
func (f *File) Close() error {
	if f.Reader != nil {
		f.Reader.Close()
	}
	return f.file.Close()
}

// Loop spools a file over and over, in a format, and never ends. It opens the
// file anew each time round, so the file may be replaced while it plays.
func Loop(path string, format pcm.Format) (*Spool, error) {
	first, err := OpenFile(path, audiofile.Options{})
	if err != nil {
		return nil, err
	}
	if first.Frames() == 0 {
		first.Close()
		return nil, fmt.Errorf("%s holds no audio", path)
	}
	return New(&loop{File: first, format: format, src: resample.Source(first, format)}), nil
}

type loop struct {
	*File
	format pcm.Format
	src    pcm.Source
	heard  bool
}

func (l *loop) Format() pcm.Format { return l.format }

// Read goes round again after damage too, and keeps to the old file while there
// is no new one: what can be played is better than nothing.
func (l *loop) Read(p []float32) (int, error) {
	n, err := l.src.Read(p)
	if l.heard = l.heard || n > 0; err == nil {
		return n, nil
	}
	if !l.heard {
		time.Sleep(200 * time.Millisecond)
	}
	if next, err := OpenFile(l.name, audiofile.Options{}); err == nil {
		l.File.Close()
		l.File = next
	} else if again, err := audiofile.Open(io.NewSectionReader(l.file, 0, math.MaxInt64), audiofile.Options{}); err == nil {
		l.Reader.Close()
		l.Reader = again
	}
	l.src, l.heard = resample.Source(l.File, l.format), false
	return n, nil
}

func (l *loop) Close() error { return l.File.Close() }
