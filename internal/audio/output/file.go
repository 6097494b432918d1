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
	"github.com/j52/j52/internal/audio/pcm"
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

// A sink takes audio or frames, whichever it is for, and ignores the other.
type sink interface {
	write(f pcm.Format, audio []float32, frame []byte) error
	close() error
}

// A fileSink writes audio, or else frames, to a file or standard output.
type fileSink struct {
	name   string
	file   *os.File
	audio  *audiofile.Writer
	frames *bufio.Writer
	// flush has each frame written at once, for a live line.
	flush bool
}

func createFile(path, kind string, bits int, live bool) (*fileSink, error) {
	s := &fileSink{name: "standard output", file: os.Stdout, flush: live}
	if path != "-" {
		var err error
		// Write-only, so that a named pipe whose reader has gone is an error.
		if s.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666); err != nil {
			return nil, err
		}
		s.name = path
	}
	if kind == "mpeg" {
		s.frames = bufio.NewWriterSize(s.file, 32<<10)
	} else {
		s.audio = audiofile.NewWriter(s.file, audiofile.WriterOptions{Bits: bits, Raw: kind == "raw"})
	}
	return s, nil
}

func (s *fileSink) write(f pcm.Format, audio []float32, frame []byte) (err error) {
	switch {
	case s.audio != nil && len(audio) > 0:
		err = s.audio.Write(f, audio)
	case s.frames != nil && len(frame) > 0:
		if _, err = s.frames.Write(frame); err == nil && s.flush {
			err = s.frames.Flush()
		}
	}
	return s.named(err)
}

func (s *fileSink) close() error {
	var err error
	if s.audio != nil {
		err = s.audio.Close()
	} else {
		err = s.frames.Flush()
	}
	return s.named(cmp.Or(err, s.file.Close()))
}

func (s *fileSink) named(err error) error {
	if err == nil {
		return nil
	}
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		err = path.Err
	}
	return fmt.Errorf("writing %s: %w", s.name, err)
}
