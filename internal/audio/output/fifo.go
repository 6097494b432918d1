package output

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"sync/atomic"
	"syscall"
	"time"
)

// readerPoll is the time between looks for a named pipe's reader.
const readerPoll = 100 * time.Millisecond

// A fifoSink is a named pipe on a live line, which must not keep the link waiting
// for its reader. It writes from a queue's goroutine.
type fifoSink struct {
	path string
	// begin starts a stream for a new reader.
	begin func(file *os.File) sink
	// endless lets readers come and go, and drops what nobody is there for. Otherwise
	// audio waits for the first reader, and the output fails when that has gone.
	endless bool
	reader  sink
	looked  time.Time
	// unread says that there is no reader. Any goroutine may load it.
	unread atomic.Bool
}

func isFIFO(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&fs.ModeNamedPipe != 0 && runtime.GOOS != "windows"
}

func (s *fifoSink) name() string { return s.path }

// look opens the pipe if it has a reader.
func (s *fifoSink) look() error {
	s.looked = time.Now()
	probe, err := os.OpenFile(s.path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		s.unread.Store(true)
		if errors.Is(err, syscall.ENXIO) {
			return nil
		}
		return err
	}
	defer probe.Close()
	// Not every system can wait on a pipe that was opened without blocking.
	file, err := os.OpenFile(s.path, os.O_WRONLY, 0)
	if err == nil {
		s.reader = s.begin(file)
		s.unread.Store(false)
	}
	return err
}

func (s *fifoSink) write(b block) error {
	if s.endless {
		s.offer(b)
		return nil
	}
	for s.reader == nil {
		if len(b.audio)+len(b.frame) == 0 {
			return nil
		}
		time.Sleep(readerPoll - time.Since(s.looked))
		if err := s.look(); err != nil {
			return err
		}
	}
	return s.reader.write(b)
}

// offer writes to whichever reader there is. Any trouble shows as there being none.
func (s *fifoSink) offer(b block) {
	if s.reader == nil && time.Since(s.looked) >= readerPoll {
		_ = s.look()
	}
	if s.reader != nil && s.reader.write(b) != nil {
		_ = s.reader.close()
		s.reader = nil
		s.unread.Store(true)
	}
}

func (s *fifoSink) close() error {
	// A reader that has only just come is waiting to see the stream end.
	if s.reader == nil {
		_ = s.look()
	}
	if s.reader == nil {
		return nil
	}
	err := s.reader.close()
	if s.endless {
		return nil
	}
	return err
}
