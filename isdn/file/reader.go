package file

import (
	"errors"
	"fmt"
	"io"

	"github.com/j52/j52/isdn"
)

// maxEmptyReads is how often a reader may return nothing before it counts as broken.
const maxEmptyReads = 100

// Reader returns a line that receives the contents of r. It delivers what a pipe
// has without waiting for a full block, and pads a last partial octet time with
// isdn.Idle. Closing the line does not close r.
func Reader(r io.Reader, channels int) isdn.Line {
	return &reader{
		line: newLine(isdn.Info{Channels: channels, Receives: true}),
		r:    r,
		buf:  make([]byte, bufferSize),
	}
}

type reader struct {
	line
	r      io.Reader
	buf    []byte
	unread []byte // within buf
}

func (l *reader) Read() (isdn.Block, int, error) {
	n := l.info.Channels
	if len(l.unread) < n && l.err == nil {
		l.fill()
	}
	if len(l.unread) == 0 {
		return isdn.Block{}, 0, l.err
	}
	for len(l.unread) < n {
		l.unread = append(l.unread, isdn.Idle)
	}
	size := min(len(l.unread)/n, isdn.MaxBlock) * n
	block := isdn.Block{Octets: l.unread[:size:size]}
	l.unread = l.unread[size:]
	return block, 0, nil
}

// fill reads until it has one octet time or more, or an error.
func (l *reader) fill() {
	have := copy(l.buf, l.unread)
	for empty := 0; have < l.info.Channels && l.err == nil; {
		n, err := l.r.Read(l.buf[have:])
		have += n
		if n == 0 && err == nil {
			empty++
			if empty == maxEmptyReads {
				err = io.ErrNoProgress
			}
		}
		if errors.Is(err, io.EOF) {
			l.err = io.EOF
		} else if err != nil {
			l.err = fmt.Errorf("reading the line: %w", err)
		}
	}
	l.unread = l.buf[:have]
}

func (l *reader) Write(tx []byte) error {
	if len(tx) > 0 {
		return errors.New("a line file that is being read cannot be written")
	}
	return nil
}

func (l *reader) Close() error { return nil }
