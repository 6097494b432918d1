// Package journal is the log of a running link. Whoever logs never waits for a
// terminal or a disk.
package journal

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/control"
)

const (
	// backlog bounds the lines that wait to be written. Any more are counted.
	backlog = 1024
	// kept bounds the events kept for the screen.
	kept = 200
	// flushTime bounds the wait for a log that takes nothing.
	flushTime = time.Second
)

// A Journal writes lines in the background, and keeps the latest for the screen.
type Journal struct {
	// Logger is what to log to.
	Logger *slog.Logger

	lines   chan []byte
	flushed chan struct{}
	dropped atomic.Uint64
	// file is nil unless the Journal has opened one.
	file *logFile
	// Quiet holds back the lines, while the screen has the terminal.
	Quiet atomic.Bool

	mu     sync.Mutex
	events []control.Event
}

// New starts a Journal that writes key=value text, or JSON, to w.
func New(w io.Writer, json bool, level slog.Level) *Journal {
	j := &Journal{lines: make(chan []byte, backlog), flushed: make(chan struct{})}
	format := func(w io.Writer) slog.Handler {
		o := &slog.HandlerOptions{Level: level}
		if json {
			return slog.NewJSONHandler(w, o)
		}
		return slog.NewTextHandler(w, o)
	}
	j.Logger = slog.New(handler{Handler: format(queue{j}), journal: j})
	go func() {
		for line := range j.lines {
			_, _ = w.Write(line) // there is nowhere to report a log that fails
			if len(j.lines) == 0 && j.dropped.Load() > 0 {
				slog.New(format(w)).Warn("the log could not keep up", "lines_dropped", j.dropped.Swap(0))
			}
			if line == nil {
				close(j.flushed)
				return
			}
		}
	}()
	return j
}

// Open is New for a file, which is added to.
func Open(path string, json bool, level slog.Level) (*Journal, error) {
	file := &logFile{path: path}
	if err := file.open(); err != nil {
		return nil, err
	}
	j := New(file, json, level)
	j.file = file
	return j, nil
}

// Reopen opens the file anew by its name, for one that has been rotated. If that
// fails, the log goes on in the old file.
func (j *Journal) Reopen() {
	if j.file == nil {
		j.Logger.Info("there is no log file to reopen")
	} else if err := j.file.open(); err != nil {
		j.Logger.Warn("the log cannot be reopened", "error", err)
	} else {
		j.Logger.Info("the log has been reopened")
	}
}

type logFile struct {
	path string
	mu   sync.Mutex
	file *os.File
}

func (f *logFile) open() error {
	next, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.file != nil {
		f.file.Close()
	}
	f.file = next
	return nil
}

func (f *logFile) Write(line []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.file.Write(line)
}

// Close waits, for a second at most, until what was logged has been written.
// Nothing is written after that.
func (j *Journal) Close() {
	limit := time.After(flushTime)
	select {
	case j.lines <- nil:
	case <-limit:
		return
	}
	select {
	case <-j.flushed:
	case <-limit:
	}
}

// Events returns the latest events, oldest first.
func (j *Journal) Events() []control.Event {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.events)
}

type queue struct{ *Journal }

func (q queue) Write(line []byte) (int, error) {
	if !q.Quiet.Load() {
		select {
		case q.lines <- bytes.Clone(line):
		default:
			q.dropped.Add(1)
		}
	}
	return len(line), nil
}

// handler keeps each record as an event, and passes it on to be written.
type handler struct {
	slog.Handler
	journal *Journal
	attrs   []slog.Attr
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.journal, slices.Concat(h.attrs, attrs)}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.journal, h.attrs}
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	var details []string
	add := func(a slog.Attr) bool {
		switch v := a.Value.Resolve(); {
		case v.Kind() == slog.KindBool && v.Bool():
			details = append(details, a.Key)
		case v.Kind() == slog.KindBool, v.String() == "":
		case v.Kind() == slog.KindString, v.Kind() == slog.KindAny:
			details = append(details, v.String())
		default:
			details = append(details, a.Key+" "+v.String())
		}
		return true
	}
	r.Attrs(add)
	for _, a := range h.attrs {
		add(a)
	}
	e := control.Event{Time: r.Time, Text: r.Message, Warning: r.Level >= slog.LevelWarn}
	if len(details) > 0 {
		e.Text += ": " + strings.Join(details, ", ")
	}
	j := h.journal
	j.mu.Lock()
	if len(j.events) == kept {
		j.events = slices.Delete(j.events, 0, 1)
	}
	j.events = append(j.events, e)
	j.mu.Unlock()
	return h.Handler.Handle(ctx, r)
}
