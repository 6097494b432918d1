package file

import (
	"bufio"
	"fmt"
	"io"
	"io/fs"

	"github.com/j52/j52/isdn"
)

// Writer returns a line that sends to w. Read asks for isdn.MaxBlock octet times,
// and Write accepts fewer. Output to a regular file is buffered; a pipe gets each
// block at once. Close pads a last partial octet time with isdn.Idle, flushes, and
// reports any failure to write. It does not close w.
func Writer(w io.Writer, channels int) isdn.Line {
	l := &writer{
		line: newLine(isdn.Info{Channels: channels, Sends: true}),
		w:    bufio.NewWriterSize(w, bufferSize),
	}
	if f, ok := w.(interface{ Stat() (fs.FileInfo, error) }); ok {
		info, err := f.Stat()
		l.regular = err == nil && info.Mode().IsRegular()
	}
	return l
}

type writer struct {
	line
	w       *bufio.Writer
	regular bool
	partial int // octets written of the current octet time
}

func (l *writer) Read() (isdn.Block, int, error) {
	if l.err != nil {
		return isdn.Block{}, 0, l.err
	}
	return isdn.Block{}, isdn.MaxBlock, nil
}

func (l *writer) Write(tx []byte) error { return l.write(tx, !l.regular) }

func (l *writer) Close() error {
	var padding []byte
	for l.partial > 0 && l.partial+len(padding) < l.info.Channels {
		padding = append(padding, isdn.Idle)
	}
	return l.write(padding, true)
}

func (l *writer) write(tx []byte, flush bool) error {
	if l.err != nil {
		return l.err
	}
	l.partial = (l.partial + len(tx)) % l.info.Channels
	_, err := l.w.Write(tx)
	if err == nil && flush {
		err = l.w.Flush()
	}
	if err != nil {
		l.err = fmt.Errorf("writing the line: %w", err)
	}
	return l.err
}
