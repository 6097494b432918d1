// Package source plays what an input or a fallback names: a file, a pipe, a web
// stream or a playlist of them, as one run of audio in one format.
package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/internal/audio/spool"
	"github.com/j52/j52/internal/audio/webstream"
)

const (
	// The wait before starting again doubles from one of these to the other, while nothing plays for long.
	firstRetry, lastRetry = 250 * time.Millisecond, 4 * time.Second
	// steady is how long a stream must play to count as mended.
	steady = 10 * time.Second
	// maxSaid bounds the messages that are remembered, so as not to be repeated.
	maxSaid = 256
)

// Config says how to play a source.
type Config struct {
	File audiofile.Options
	// Live says that a web stream that ends is connected to again.
	Live bool
	// Patient says, with Live, that a FIFO's next writer is waited for, and a
	// server that is down at the start.
	Patient bool
	// Format is used if there is no audio at the start to take it from.
	Format pcm.Format
	Log    *slog.Logger
}

// A Source is a pcm.Source whose errors carry a name. Only Interrupt and Fault
// may be called while it is being read.
type Source struct {
	config Config
	ctx    context.Context
	cancel context.CancelFunc
	root   entry
	repeat bool

	format      pcm.Format
	description string
	frames      int64
	steered     bool

	queue   []entry // what is left of this round
	playing *track
	opened  int // entries, in this round
	fifo    *fifo
	kept    keeper
	// listed and streamed say that a playlist, and a web stream, have been met.
	listed, streamed bool
	// heard is how much audio this round has given. heardFile says that some was from a file, which sets its own pace.
	heard     time.Duration
	heardFile bool
	everHeard bool
	retry     time.Duration

	converter   *resample.Converter
	in, pending []float32
	failure     error // the first
	err         error

	fault atomic.Pointer[string]
	said  map[string]bool
}

func newSource(name string, c Config) *Source {
	s := &Source{config: c, root: entry{name: name}, frames: -1, format: c.Format, in: make([]float32, 4096), said: map[string]bool{}}
	s.config.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.queue = []entry{s.root}
	return s
}

// Open opens a path, an http or https URL, or "-" for standard input.
func Open(name string, c Config) (*Source, error) {
	s := newSource(name, c)
	err := s.start()
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Source) start() error {
	if err := s.root.check(); err != nil {
		return err
	}
	patient := s.config.Live && s.config.Patient
	if patient && isFIFO(s.root.name) {
		var err error
		s.fifo, err = openFIFO(s.ctx, s.root.name)
		if err != nil {
			return err
		}
	}
	var err error
	if s.fifo == nil || s.fifo.await(firstWriter) {
		err = s.advance()
	}
	if s.playing == nil && len(s.config.File.Channels) == 1 {
		s.format.Channels = 1
	}
	switch {
	case s.playing != nil:
		s.adopt(s.playing)
	case s.fifo != nil && err == nil:
		s.description = "a FIFO that has no writer yet"
		s.fault.Store(new(s.root.name + ": waiting for a writer"))
	case patient && s.steered:
		s.description = "a web stream"
		s.report(err)
	default:
		return err
	}
	s.converter = resample.NewConverter(s.format)
	return nil
}

// adopt takes the format and the description from the first track.
func (s *Source) adopt(t *track) {
	s.format, s.description = t.audio.Format(), t.audio.Describe()
	if t.endless {
		s.description = "a web stream: " + s.description
	}
	if s.listed {
		s.description = "a playlist, starting with " + s.description
	} else if s.fifo == nil {
		s.frames = t.audio.Frames()
	}
}

// Loop plays a source over and over, in a format, and never ends. It opens each
// file anew each time round, so that files may be replaced while it plays.
func Loop(name string, format pcm.Format, log *slog.Logger) (spool.Queue, error) {
	s := newSource(name, Config{File: audiofile.Options{Least: format}, Live: true, Format: format, Log: log})
	s.repeat, s.converter = true, resample.NewConverter(format)
	if err := s.startLoop(); err != nil {
		s.Close()
		return nil, err
	}
	return s.Spool(), nil
}

// startLoop checks what is local. A server may be down, and is not waited for.
func (s *Source) startLoop() error {
	if err := s.root.check(); err != nil {
		return err
	}
	for s.playing == nil && len(s.queue) > 0 && !webstream.IsURL(s.queue[0].name) {
		s.openNext()
	}
	switch {
	case s.playing == nil && len(s.queue) == 0:
		return s.failure
	case s.playing == nil:
		s.steered = true
	case !s.listed && s.playing.audio.Frames() == 0:
		return fmt.Errorf("%s holds no audio", s.root.name)
	}
	return nil
}

// Steered reports whether the Source may be a web stream, which cannot be kept
// waiting. It must be asked before reading starts.
func (s *Source) Steered() bool { return s.steered }

// Spool starts reading the Source in the background, and takes over closing it.
func (s *Source) Spool() spool.Queue {
	if s.steered {
		return spool.NewSteered(s)
	}
	return spool.New(s)
}

// Format implements pcm.Source.
func (s *Source) Format() pcm.Format { return s.format }

// Describe says what the source was when it was opened.
func (s *Source) Describe() string { return s.description }

// Frames returns the length that a single file claims, or -1.
func (s *Source) Frames() int64 { return s.frames }

// Clocked implements spool.ClockedSource.
func (s *Source) Clocked() bool { return s.playing != nil && s.playing.endless }

// Fault says why no audio is coming, or is "".
func (s *Source) Fault() string {
	if text := s.fault.Load(); text != nil {
		return *text
	}
	return ""
}

// Read implements pcm.Source. What is faulty in a playlist is passed over, and
// the first such fault is the error at the end.
func (s *Source) Read(p []float32) (int, error) {
	for len(s.pending) == 0 {
		switch {
		case s.err != nil:
			return 0, s.err
		case s.ctx.Err() != nil:
			s.err = io.EOF
		case s.playing != nil:
			s.play()
		case len(s.queue) > 0:
			s.openNext()
		case s.goesRound():
			s.nextRound()
		default:
			s.pending, s.err = s.converter.Flush(), cmp.Or(s.failure, io.EOF)
		}
	}
	n := copy(p[:len(p)-len(p)%s.format.Channels], s.pending)
	s.pending = s.pending[n:]
	return n, nil
}

func (s *Source) play() {
	t := s.playing
	n, err := t.audio.Read(s.in)
	f := t.audio.Format()
	s.pending = s.converter.Convert(f, s.in[:n])
	if n > 0 {
		s.heard += time.Duration(n/f.Channels) * time.Second / time.Duration(f.Rate)
		s.everHeard, s.heardFile = true, s.heardFile || !t.endless
		if s.fault.Swap(nil) != nil && (t.endless || s.fifo != nil) {
			s.config.Log.Info(t.name + " is playing")
		}
	}
	if err == nil {
		return
	}
	defer t.close()
	s.playing = nil
	if (t.endless || s.fifo != nil) && s.heard >= steady {
		clear(s.said)
	}
	switch {
	case t.endless && (errors.Is(err, io.EOF) || errors.Is(err, audiofile.ErrTruncated)):
		// A stream stops anywhere, and that is no fault in a recording of it.
		s.report(fmt.Errorf("%s: the stream has ended", t.name))
	case !errors.Is(err, io.EOF):
		s.fail(fmt.Errorf("%s: %w", t.name, err))
	}
}

// advance opens the next entry that can be opened, or returns the first failure.
func (s *Source) advance() error {
	for s.playing == nil && len(s.queue) > 0 {
		s.openNext()
	}
	if s.playing == nil {
		return s.failure
	}
	return nil
}

func (s *Source) goesRound() bool {
	waiting := s.config.Patient && s.steered && !s.everHeard
	return s.repeat || s.fifo != nil || s.config.Live && (s.streamed || waiting)
}

func (s *Source) nextRound() {
	switch {
	case s.fifo != nil:
		s.report(fmt.Errorf("%s: waiting for the next writer", s.root.name))
	case s.heard >= steady || s.heardFile:
		s.retry = 0
	default:
		s.retry = min(max(firstRetry, 2*s.retry), lastRetry)
		sleep(s.ctx, s.retry)
	}
	s.queue, s.opened, s.failure = []entry{s.root}, 0, nil
	s.heard, s.heardFile = 0, false
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// fail notes a fault, and reports it unless it is about to be returned.
func (s *Source) fail(err error) {
	s.failure = cmp.Or(s.failure, err)
	if s.listed || s.converter != nil && s.goesRound() && (s.everHeard || s.steered || s.fifo != nil) {
		s.report(err)
	}
}

func (s *Source) report(err error) {
	s.fault.Store(new(err.Error()))
	s.warn(err.Error())
}

// warn says a thing once, however often the source goes round.
func (s *Source) warn(text string) {
	if s.said[text] || s.ctx.Err() != nil {
		return
	}
	if len(s.said) == maxSaid {
		clear(s.said)
	}
	s.said[text] = true
	s.config.Log.Warn(text)
}

// Interrupt ends a Read that is waiting for a server or a FIFO's writer.
func (s *Source) Interrupt() { s.cancel() }

// Close implements pcm.Source.
func (s *Source) Close() error {
	s.cancel()
	if s.playing != nil {
		s.playing.close()
		s.playing = nil
	}
	if s.fifo != nil {
		s.fifo.close()
	}
	s.kept.close()
	return nil
}
