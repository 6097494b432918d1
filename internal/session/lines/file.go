package lines

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/j52/j52/internal/session"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/file"
	"github.com/j52/j52/isdn/g704"
)

// maxSearch bounds how far into a file framing is looked for, in octets.
const maxSearch = 8 << 20

// ErrNoFraming is wrapped by Open for a file in which no H.221 frames were found.
var ErrNoFraming = errors.New("no H.221 framing found")

type fileLine struct {
	// file is nil if the caller has given a stream of its own.
	file *os.File
	call Connection
}

func (f *fileLine) close() error {
	if f.file == nil {
		return nil
	}
	return f.file.Close()
}

func openFile(path string, s Config) (*fileLine, error) {
	f := &fileLine{call: Connection{Framing: s.Framing}}
	name, open := path, f.openToRead
	if s.Sends {
		open = f.openToWrite
	} else if path == "-" {
		name = "standard input"
	}
	err := open(path, s)
	if err == nil {
		return f, nil
	}
	if f.file != nil {
		f.file.Close()
		err = fmt.Errorf("%s: %w", name, err)
	}
	return nil, err
}

func (f *fileLine) openToWrite(path string, s Config) (err error) {
	if s.Impair != nil {
		// A mistake must show before the file is overwritten.
		width := s.Channels
		if s.Circuit != nil {
			width, _ = circuitLayout(s.Circuit.Kind != g704.T1)
		}
		if err := checkImpair(s.Impair, isdn.Info{Channels: width, Sends: true}); err != nil {
			return err
		}
	}
	w := s.Writer
	if w == nil {
		f.file = os.Stdout
		if path != "-" {
			f.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
		}
		if err != nil {
			return err
		}
		w = f.file
	}
	c := &f.call
	if s.Circuit != nil {
		kind := cmp.Or(s.Circuit.Kind, g704.E1)
		c.E1 = kind == g704.E1
		c.Line, err = g704.NewWriter(w, kind)
		return err
	}
	// Written as one channel, an unframed file can end where its last frame does.
	c.Line, c.Exact = reshape(file.Writer(w, 1), s.Shape), true
	return nil
}

func (f *fileLine) openToRead(path string, s Config) (err error) {
	if s.Reader != nil {
		return f.startReading(s.Reader, s)
	}
	f.file = os.Stdin
	if path != "-" {
		f.file, err = os.Open(path)
	}
	if err != nil {
		return err
	}
	if info, err := f.file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		f.call.Fraction = func() float64 {
			at, _ := f.file.Seek(0, io.SeekCurrent)
			return float64(at) / float64(info.Size())
		}
	}
	return f.startReading(f.file, s)
}

func (f *fileLine) startReading(source io.Reader, s Config) error {
	c := &f.call
	if s.Circuit != nil {
		r, err := g704.NewReader(source, s.Circuit.Kind)
		if err != nil {
			return err
		}
		c.Line, c.E1 = r, r.Kind() == g704.E1
		return nil
	}
	shape := s.Shape
	var head []byte
	var err error
	switch {
	case shape.Channels > 0:
	case shape.Framing == terminal.None && shape.Bearer == isdn.Restricted:
		return errors.New("an unframed 56 kbit/s line needs its channel count: give -B")
	case shape.Framing == terminal.None:
		head, err = readMore(source, nil, fit.SniffOctets)
		if err == nil || errors.Is(err, io.EOF) {
			shape.Channels, err = unframedChannels(head), nil
			c.Plain = shape.Channels == 0
		}
	default:
		head, err = detect(source, &shape)
	}
	if err != nil {
		return err
	}
	shape.Channels = max(shape.Channels, 1)
	c.Framing, c.Line = shape.Framing, reshape(file.Reader(io.MultiReader(bytes.NewReader(head), source), shape.Channels), shape)
	return nil
}

// readMore appends n octets to head, or returns io.EOF with what there was.
func readMore(r io.Reader, head []byte, n int) ([]byte, error) {
	b := bytes.NewBuffer(head)
	_, err := io.CopyN(b, r, int64(n))
	return b.Bytes(), err
}

// detect reads until the framing shows, or that there is MPEG audio with none, and returns what it has read. It takes
// little at first, since a pipe may be delivering in real time.
func detect(r io.Reader, shape *session.Shape) (head []byte, err error) {
	sniffed := false
	for len(head) < maxSearch && err == nil {
		head, err = readMore(r, head, min(max(len(head), 4096), terminal.DetectOctets/2))
		if f, channels, ok := terminal.Detect(head[max(len(head)-terminal.DetectOctets, 0):]); ok {
			shape.Framing, shape.Channels = f, channels
			return head, nil
		}
		if sniffed || len(head) < fit.SniffOctets && err == nil {
			continue
		}
		sniffed = true
		if channels := unframedChannels(head[:min(len(head), fit.SniffOctets)]); channels > 0 && shape.Bearer != isdn.Restricted {
			shape.Framing, shape.Channels = terminal.None, channels
			return head, nil
		}
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case len(head) == 0:
		return nil, errors.New("the file is empty")
	}
	return nil, fmt.Errorf("%w%s", ErrNoFraming, hint(head))
}

// hint guesses what a file with no H.221 framing is.
func hint(head []byte) string {
	for _, magic := range []string{"RIFF", "RF64", "FORM", "fLaC", "OggS"} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return ": this is an audio file, which j52enc -i takes"
		}
	}
	if _, err := g704.NewReader(bytes.NewReader(head), 0); err == nil {
		return ": this is a G.704 circuit, which needs --framing g704"
	}
	return ": for an unframed line or an MPEG audio file use --framing none"
}

// IsIndex reports whether an MPEG audio file's first frame holds a seek index, not audio.
func IsIndex(frame []byte) bool {
	head := frame[:min(len(frame), 42)]
	return bytes.Contains(head, []byte("Xing")) || bytes.Contains(head, []byte("Info")) || bytes.Contains(head, []byte("VBRI"))
}

// unframedChannels returns the width of an unframed line from its first
// fit.SniffOctets, or 0 if it is an MPEG audio file that no line rate governs.
func unframedChannels(head []byte) int {
	if bytes.HasPrefix(head, []byte("ID3")) || IsIndex(head) {
		return 0
	}
	return fit.Sniff(head)
}
