package output

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/dated"
	"github.com/j52/j52/internal/usage"
)

// Path returns the file that an output names, or "" if it names none.
func Path(output string) string {
	if output == "null" || IsCard(output) {
		return ""
	}
	return output
}

// IsCard reports whether an output is a sound card.
func IsCard(output string) bool { return strings.HasPrefix(output, "device:") }

// kindOf returns "wav", "raw" or "mpeg": by a file's ending, or else the default.
func kindOf(path, otherwise string) (string, error) {
	switch ext := strings.ToLower(filepath.Ext(path)); ext {
	case ".wav":
		return "wav", nil
	case ".raw", ".pcm":
		return "raw", nil
	case ".mp2", ".mp3", ".mpa":
		return "mpeg", nil
	case ".flac", ".ogg", ".opus", ".aac", ".m4a", ".aif", ".aiff", ".wma":
		return "", usage.Errorf("cannot write %s files: use .wav, .mp2 or .mp3, or pipe with -o - | ffmpeg -i - out%[1]s", ext)
	}
	return cmp.Or(otherwise, "wav"), nil
}

// wavHeaderSize is that of a WAV file that this package has written no audio to.
const wavHeaderSize = 80

// A fileSink writes audio, or else frames, to a file or standard output.
type fileSink struct {
	path   string
	file   *os.File
	audio  *audiofile.Writer
	frames *bufio.Writer
	// flush has each frame written at once, for a live line.
	flush bool
}

// createFile opens an output, having first moved an earlier recording aside if
// the Config says so.
func createFile(path, kind string, c Config) (*fileSink, error) {
	if path == "-" {
		return newFileSink("standard output", os.Stdout, kind, c), nil
	}
	if c.Keep {
		var empty int64
		if kind == "wav" {
			empty = wavHeaderSize
		}
		moved, err := dated.MoveAside(path, empty)
		if err != nil {
			return nil, unmovable{err}
		}
		if moved != "" {
			c.Log.Info("an earlier recording has been moved aside", "output", path, "to", moved)
		}
	}
	// Write-only, so that a named pipe whose reader has gone is an error.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return nil, err
	}
	return newFileSink(path, file, kind, c), nil
}

// unmovable is the error of an output that cannot be opened without loss.
type unmovable struct{ error }

func newFileSink(path string, file *os.File, kind string, c Config) *fileSink {
	s := &fileSink{path: path, file: file, flush: c.Live}
	if kind == "mpeg" {
		s.frames = bufio.NewWriterSize(file, 32<<10)
	} else {
		s.audio = audiofile.NewWriter(file, audiofile.WriterOptions{Bits: c.Bits, Raw: kind == "raw", Prompt: c.Live})
	}
	return s
}

func (s *fileSink) name() string { return s.path }

// isPipe reports whether the output is read as it is written, and not stored.
func (s *fileSink) isPipe() bool {
	info, err := s.file.Stat()
	return err != nil || !info.Mode().IsRegular()
}

func (s *fileSink) write(b block) (err error) {
	switch {
	case len(b.audio) > 0:
		err = s.audio.Write(b.format, b.audio)
	case len(b.frame) > 0:
		_, err = s.frames.Write(b.frame)
		if err == nil && s.flush {
			err = s.frames.Flush()
		}
	}
	return writeError(s.path, err)
}

func (s *fileSink) close() error {
	var err error
	if s.audio != nil {
		err = s.audio.Close()
	} else {
		err = s.frames.Flush()
	}
	return writeError(s.path, cmp.Or(err, s.file.Close()))
}

func writeError(name string, err error) error {
	if err == nil {
		return nil
	}
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		err = path.Err
	}
	return fmt.Errorf("writing %s: %w", name, err)
}
