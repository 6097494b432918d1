package source

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// firstWriter is how long Open waits for a writer, to take the format from.
	firstWriter = 2 * time.Second
	// fifoPoll is how often a FIFO with no writer is tried. Nothing signals that one has come.
	fifoPoll = 10 * time.Millisecond
)

// A fifo is a named pipe that stays open from one writer to the next, so that
// none of them finds it without a reader.
type fifo struct {
	ctx  context.Context
	path string

	mu   sync.Mutex // held while reading: ffmpeg's feeder may outlive its track
	file *os.File
	// first holds what await has read.
	first []byte
}

func isFIFO(path string) bool {
	info, err := os.Stat(path)
	if err != nil || info.Mode()&fs.ModeNamedPipe == 0 {
		return false
	}
	// A shell's pipe, reached through /dev/stdin or /dev/fd, can get no other writer.
	_, err = filepath.EvalSymlinks(path)
	return err == nil && !strings.HasPrefix(path, "/dev/fd/")
}

func openFIFO(ctx context.Context, path string) (*fifo, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	return &fifo{ctx: ctx, path: path, file: file}, nil
}

// read waits for at most a moment. It returns io.EOF if there is no writer.
func (f *fifo) read(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.first) > 0 {
		n := copy(p, f.first)
		f.first = f.first[n:]
		return n, nil
	}
	_ = f.file.SetReadDeadline(time.Now().Add(10 * fifoPoll)) // where there are none, reads do not wait
	n, err := f.file.Read(p)
	switch {
	case errors.Is(err, syscall.EAGAIN):
		time.Sleep(fifoPoll)
		return 0, nil
	case errors.Is(err, os.ErrDeadlineExceeded):
		return 0, nil
	case errors.Is(err, io.EOF):
		f.follow()
	}
	return n, err
}

// follow moves to a new FIFO of the same name, which a writer may have made.
func (f *fifo) follow() {
	now, err := os.Stat(f.path)
	if held, _ := f.file.Stat(); err != nil || os.SameFile(now, held) || !isFIFO(f.path) {
		return
	}
	if other, err := openFIFO(f.ctx, f.path); err == nil {
		f.file.Close()
		f.file = other.file
	}
}

// await waits for a writer's first octet, for so long or, given 0, for ever.
func (f *fifo) await(limit time.Duration) bool {
	first := make([]byte, 1)
	for began := time.Now(); f.ctx.Err() == nil && (limit == 0 || time.Since(began) < limit); {
		n, err := f.read(first)
		if n > 0 {
			f.mu.Lock()
			f.first = first
			f.mu.Unlock()
			return true
		}
		if err != nil {
			sleep(f.ctx, fifoPoll)
		}
	}
	return false
}

func (f *fifo) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.file.Close()
}

// A writer is what one writer sends.
type writer struct {
	fifo  *fifo
	ended atomic.Bool
}

func (f *fifo) nextWriter() *writer {
	f.await(0)
	return &writer{fifo: f}
}

func (w *writer) Read(p []byte) (int, error) {
	for !w.ended.Load() && w.fifo.ctx.Err() == nil {
		n, err := w.fifo.read(p)
		if n > 0 {
			return n, nil
		}
		if err != nil {
			w.ended.Store(true)
		}
	}
	return 0, io.EOF
}

// Close drops the rest of what a writer sends: without its start it would be misread.
func (w *writer) Close() error {
	_, err := io.Copy(io.Discard, w)
	return err
}
