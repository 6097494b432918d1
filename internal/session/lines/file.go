package lines

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/j52/j52/internal/programme"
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
	file *os.File
	call Call
}

func (f *fileLine) close() error { return f.file.Close() }

func openFile(path string, o Options) (f *fileLine, err error) {
	f = &fileLine{call: Call{Framing: o.Framing}}
	name := path
	if o.Call && o.Impair != nil {
		// Before the file is overwritten.
		width := o.Channels
		if o.Circuit != nil {
			width, _ = circuitLayout(o.Circuit.Kind != g704.T1)
		}
		if err := checkImpair(o, isdn.Info{Channels: width, Sends: true}); err != nil {
			return nil, err
		}
	}
	switch {
	case path == "-" && o.Call:
		f.file = os.Stdout
	case path == "-":
		f.file, name = os.Stdin, "standard input"
	case o.Call:
		f.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	default:
		f.file, err = os.Open(path)
	}
	if err != nil {
		return nil, err
	}
	if o.Call {
		err = f.startWriting(o)
	} else {
		err = f.startReading(o)
	}
	if err != nil {
		f.file.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return f, nil
}

func (f *fileLine) startWriting(o Options) (err error) {
	c := &f.call
	if o.Circuit != nil {
		kind := cmp.Or(o.Circuit.Kind, g704.E1)
		c.E1 = kind == g704.E1
		c.Line, err = g704.NewWriter(f.file, kind)
		return err
	}
	// Written as one channel, an unframed file can end where its last frame does.
	c.Line, c.Exact = reshape(file.Writer(f.file, 1), o.Shape), true
	return nil
}

func (f *fileLine) startReading(o Options) error {
	c := &f.call
	if info, err := f.file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		c.Fraction = func() float64 {
			at, _ := f.file.Seek(0, io.SeekCurrent)
			return float64(at) / float64(info.Size())
		}
	}
	if o.Circuit != nil {
		r, err := g704.NewReader(f.file, o.Circuit.Kind)
		if err != nil {
			return err
		}
		c.Line, c.E1 = r, r.Kind() == g704.E1
		return nil
	}
	shape := o.Shape
	var head []byte
	var err error
	switch {
	case shape.Channels > 0:
	case shape.Framing == terminal.None && shape.Bearer == isdn.Restricted:
		return errors.New("an unframed 56 kbit/s line needs its channel count: give -B")
	case shape.Framing == terminal.None:
		if head, err = readMore(f.file, nil, fit.SniffOctets); err == nil || errors.Is(err, io.EOF) {
			shape.Channels, err = programme.UnframedChannels(head), nil
			c.Plain = shape.Channels == 0
		}
	default:
		head, err = detect(f.file, &shape)
	}
	if err != nil {
		return err
	}
	shape.Channels = max(shape.Channels, 1)
	c.Framing, c.Line = shape.Framing, reshape(file.Reader(io.MultiReader(bytes.NewReader(head), f.file), shape.Channels), shape)
	return nil
}

// readMore appends n octets to head, or returns io.EOF with what there was.
func readMore(r io.Reader, head []byte, n int) ([]byte, error) {
	b := bytes.NewBuffer(head)
	_, err := io.CopyN(b, r, int64(n))
	return b.Bytes(), err
}

// detect reads until the framing shows, and returns what it has read. It takes
// little at first, since a pipe may be delivering in real time.
func detect(r io.Reader, shape *Shape) (head []byte, err error) {
	for len(head) < maxSearch && err == nil {
		head, err = readMore(r, head, min(max(len(head), 4096), terminal.DetectOctets/2))
		if f, channels, ok := terminal.Detect(head[max(len(head)-terminal.DetectOctets, 0):]); ok {
			shape.Framing, shape.Channels = f, channels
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
