package output

import (
	"cmp"
	"errors"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/usage"
)

// Config describes a Bus.
type Config struct {
	// Outputs are as on the command line, and Sink, if set, is one more.
	Outputs []string
	Sink    pcm.Sink
	// Kind is "wav", "raw" or "mpeg", for outputs whose name does not tell.
	Kind string
	// Bits is 16 or 24.
	Bits int
	// CardChannels picks a sound card's channels, counted from 1.
	CardChannels []int
	// CardBuffer is as soundcard.Config's Buffer.
	CardBuffer time.Duration
	// Gain is in dB.
	Gain float64
	// Live says that Audio and Frame must never wait.
	Live bool
	// Keep says that the audio cannot be had again. An earlier recording is then
	// moved aside, and a call that a file's format would spoil gets another too.
	Keep bool
	// Continuous keeps pipes fed in real time, at 48 kHz in stereo. It needs Live.
	Continuous bool
	// Fallback is a file that plays once there has been no sound for FallbackAfter.
	Fallback      string
	FallbackAfter time.Duration
	Log           *slog.Logger
}

// Any reports whether there is an output, if only "null".
func (c Config) Any() bool { return len(c.Outputs) > 0 || c.Sink != nil }

// Check finds the mistakes in a Config that need no file to be touched.
func (c Config) Check() error {
	for _, o := range c.Outputs {
		kind, err := kindOf(Path(o), c.Kind)
		if err != nil {
			return err
		}
		if c.Continuous && o == "-" && kind == "mpeg" {
			return usage.Errorf("--continuous fills gaps with PCM, so it needs --output-format wav or raw")
		}
	}
	return nil
}

// Open opens the sound cards and then creates the files, so that a mistake in
// the former leaves the latter alone.
func Open(c Config) (*Bus, error) {
	b := &Bus{config: c, fader: level.NewFader(level.Gain(c.Gain)), stop: make(chan struct{})}
	if err := b.open(); err != nil {
		b.Close()
		return nil, err
	}
	if c.Fallback != "" || c.Continuous {
		go b.keepTime()
	}
	return b, nil
}

func (b *Bus) open() (err error) {
	c := b.config
	if c.Fallback != "" {
		b.fallback, err = openFallback(b)
		if err != nil {
			return err
		}
	}
	for _, o := range c.Outputs {
		if name, ok := strings.CutPrefix(o, "device:"); ok {
			p, err := soundcard.OpenPlayback(soundcard.Config{Device: name, Channels: c.CardChannels, Buffer: c.CardBuffer, Log: c.Log})
			if err != nil {
				return err
			}
			b.cards = append(b.cards, p)
		}
	}
	for _, o := range c.Outputs {
		if Path(o) == "" {
			continue
		}
		err := b.addFile(o)
		if _, ok := errors.AsType[unmovable](err); ok && len(c.Outputs) > 1 {
			// An old recording must not keep the other outputs off the air.
			b.err = cmp.Or(b.err, err)
			c.Log.Error("an output has been left out", "error", err)
		} else if err != nil {
			return err
		}
	}
	if c.Sink != nil {
		_, slips := c.Sink.(Slipper)
		b.add(outlet{sink: &callerSink{c.Sink}, slips: slips})
	}
	if b.dead() {
		return b.err
	}
	return nil
}

func (b *Bus) addFile(path string) error {
	c := b.config
	kind, err := kindOf(path, c.Kind)
	if err != nil {
		return err
	}
	o := outlet{frames: kind == "mpeg", pipe: true}
	steadied := c.Continuous && !o.frames
	if c.Live && isFIFO(path) {
		o.fifo = &fifoSink{path: path, endless: c.Continuous, begin: func(file *os.File) sink {
			return sinkOn(newFileSink(path, file, kind, c), kind, c, steadied)
		}}
		o.sink, err = o.fifo, o.fifo.look()
	} else {
		var file *fileSink
		file, err = createFile(path, kind, c)
		if err == nil {
			o.pipe = file.isPipe()
			o.stored = !o.pipe
			steadied = steadied && (o.pipe || path == "-")
			// Only a stored file has a place for others beside it.
			c.Keep = c.Keep && path != "-"
			o.sink = sinkOn(file, kind, c, steadied)
		}
	}
	if err != nil {
		return err
	}
	if o.frames {
		b.frameFile = o.name()
	}
	if steadied {
		o.steady = &steady{until: time.Now(), filling: true}
	}
	b.add(o)
	return nil
}

// sinkOn decides how an open file deals with audio in more than one format.
func sinkOn(file *fileSink, kind string, c Config, fixed bool) sink {
	switch {
	case kind == "mpeg":
		return file
	case fixed:
		_ = file.audio.Write(ownFormat, nil) // sets the format; the next write repeats any error
		return file
	}
	return &audioSink{fileSink: file, kind: kind, config: c, spills: c.Keep && !file.isPipe()}
}

func (b *Bus) add(o outlet) {
	if name := o.name(); b.config.Live {
		var rest time.Duration
		if o.stored {
			rest = diskRest
		}
		o.sink = newQueue(o.sink, rest, func() {
			b.dropped++
			if b.dropped%queueLength == 1 {
				b.config.Log.Warn("an output is not keeping up, and audio is being left out of it", "output", name)
			}
		})
	}
	b.outlets = append(b.outlets, o)
}
