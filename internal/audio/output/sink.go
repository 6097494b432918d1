package output

import (
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/dated"
)

// A block is some audio, or a frame, or with neither the end of a call.
type block struct {
	format pcm.Format
	audio  []float32
	frame  []byte
	// filler marks audio that did not come from a call.
	filler bool
	// slip, unless zero, is all that the block holds: see Bus.Slip.
	slip time.Duration
}

// A Slipper is a pcm.Sink that plays in real time, and wants to know of a Bus's slips.
type Slipper interface{ Slip(d time.Duration) }

// A sink is an output other than a sound card.
type sink interface {
	name() string
	write(b block) error
	close() error
}

// An outlet is a sink as the Bus holds it.
type outlet struct {
	sink
	// frames says that it takes MPEG frames, and not audio.
	frames bool
	// pipe says that it is read as it is written, and not stored.
	pipe bool
	// stored says that it is a file on a disk, and slips that it is a Slipper.
	stored, slips bool
	// fifo is set on a named pipe that may have no reader.
	fifo *fifoSink
	// steady is set on a pipe that is kept fed.
	steady *steady
}

// trouble says why an outlet that has not failed is taking nothing, or is empty.
func (o outlet) trouble() string {
	if o.fifo != nil && o.fifo.unread.Load() {
		return "this end: " + o.name() + " has no reader"
	}
	if q, ok := o.sink.(*queue); ok && q.stalled() {
		return "this end: " + o.name() + " is not taking audio"
	}
	return ""
}

// callerSink passes audio to a sink that the Bus's owner has given.
type callerSink struct{ pcm.Sink }

func (*callerSink) name() string { return "the output" }

func (s *callerSink) write(b block) error {
	if card, ok := s.Sink.(Slipper); ok && b.slip != 0 {
		card.Slip(b.slip)
	}
	if len(b.audio) == 0 {
		return nil
	}
	return s.Write(b.format, b.audio)
}

func (s *callerSink) close() error { return s.Close() }

// An audioSink is a file or pipe of PCM, which keeps the format that it began in.
// On a live line, a call in a better format than a file's is also written to a
// file of its own.
type audioSink struct {
	*fileSink
	kind   string
	config Config
	// spills says that better calls get their own files. Otherwise warned says
	// that the loss has been logged.
	spills, warned bool
	// format is the named file's, and best the best that this call has a file in.
	format, best pcm.Format
	own          *fileSink
}

func exceeds(f, limit pcm.Format) bool { return f.Rate > limit.Rate || f.Channels > limit.Channels }

func (s *audioSink) write(b block) error {
	if len(b.audio) == 0 {
		s.closeOwn()
		s.best = s.format
		return nil
	}
	if s.format == (pcm.Format{}) {
		s.format, s.best = b.format, b.format
	}
	switch {
	case b.filler || !exceeds(b.format, s.best):
	case s.spills:
		s.openOwn(b.format)
	case !s.warned:
		s.warned = true
		s.config.Log.Warn("an output keeps the format that it began in, so better audio is being converted down",
			"output", s.path, "rate", s.format.Rate, "channels", s.format.Channels)
	}
	if s.own != nil && !b.filler && s.own.write(b) != nil {
		s.closeOwn()
	}
	return s.fileSink.write(b)
}

func (s *audioSink) openOwn(f pcm.Format) {
	s.closeOwn()
	// The new file loses nothing of either format, so a call that goes to and fro
	// between two does not make a file each time.
	s.best = pcm.Format{Rate: max(f.Rate, s.best.Rate), Channels: max(f.Channels, s.best.Channels)}
	file, err := dated.Create(s.path, time.Now())
	if err != nil {
		s.config.Log.Error("this call is better than its output's format, and cannot have a file of its own", "output", s.path, "error", err)
		return
	}
	s.own = newFileSink(file.Name(), file, s.kind, s.config)
	_ = s.own.audio.Write(s.best, nil) // sets the format; the next write repeats any error
	s.config.Log.Info("this call is better than its output's format, so it also has a file of its own",
		"output", s.path, "file", file.Name(), "rate", s.best.Rate, "channels", s.best.Channels)
}

func (s *audioSink) closeOwn() {
	if s.own == nil {
		return
	}
	if err := s.own.close(); err != nil {
		s.config.Log.Error("a call's own file is incomplete", "error", err)
	}
	s.own = nil
}

func (s *audioSink) close() error {
	s.closeOwn()
	return s.fileSink.close()
}
