// Package output takes received audio to files and sound cards, and plays the
// fallback file when there is none.
package output

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/soundcard"
)

// Config describes a Bus.
type Config struct {
	// Outputs are as on the command line.
	Outputs []string
	// Kind is "wav", "raw" or "mpeg", for outputs whose name does not tell.
	Kind string
	// Bits is 16 or 24.
	Bits int
	// CardChannels picks a sound card's channels, counted from 1.
	CardChannels []int
	// Gain is in dB.
	Gain float64
	// Live says that Audio and Frame must never wait.
	Live bool
	// Fallback is a file that plays once there has been no sound for FallbackAfter.
	Fallback      string
	FallbackAfter time.Duration
	Log           *slog.Logger
}

// Check finds the mistakes in a Config that need no file to be touched.
func (c Config) Check() error {
	for _, o := range c.Outputs {
		if _, err := kindOf(Path(o), c.Kind); err != nil {
			return err
		}
	}
	return nil
}

// A Bus writes to several outputs. One that fails does not disturb the others.
// It is safe for concurrent use.
type Bus struct {
	config Config

	mu    sync.Mutex
	files []sink
	cards []*soundcard.Playback
	// failed are the files that have been given up, and err the first one's error.
	failed  []sink
	err     error
	dropped uint64
	// frameFile names an MPEG output, and missed says what it could not take.
	frameFile string
	missed    error
	// format is that of the first audio written, which audioFile keeps; narrowed
	// says that this has cost quality.
	format    pcm.Format
	audioFile string
	narrowed  bool
	fader     level.Fader
	splice    level.Splice
	meter     level.Meter
	fallback  *fallback
	scratch   []float32
	closed    bool
}

// Open opens the sound cards and then creates the files, so that a mistake in
// the former leaves the latter alone.
func Open(c Config) (_ *Bus, err error) {
	b := &Bus{config: c, fader: level.NewFader(level.Gain(c.Gain))}
	defer func() {
		if err != nil {
			b.Close()
		}
	}()
	b.mu.Lock()
	defer b.mu.Unlock()
	if c.Fallback != "" {
		if b.fallback, err = startFallback(b); err != nil {
			return nil, err
		}
	}
	for _, o := range c.Outputs {
		if name, ok := strings.CutPrefix(o, "device:"); ok {
			p, err := soundcard.OpenPlayback(soundcard.Config{Device: name, Channels: c.CardChannels, Log: c.Log})
			if err != nil {
				return nil, err
			}
			b.cards = append(b.cards, p)
		}
	}
	for _, o := range c.Outputs {
		if Path(o) == "" {
			continue
		}
		if err := b.addFile(o); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *Bus) addFile(path string) error {
	kind, err := kindOf(path, b.config.Kind)
	if err != nil {
		return err
	}
	file, err := createFile(path, kind, b.config.Bits, b.config.Live)
	if err != nil {
		return err
	}
	if file.frames != nil {
		b.frameFile = file.name
	} else {
		b.audioFile = file.name
	}
	var s sink = file
	if b.config.Live {
		s = newQueue(file, func() {
			if b.dropped++; b.dropped%queueLength == 1 {
				b.config.Log.Warn("an output is not keeping up, and audio is being left out of it", "output", file.name)
			}
		})
	}
	b.files = append(b.files, s)
	return nil
}

// Audio takes received audio. The G.711 that a call starts
// up in goes only to sound cards, so that files have the programme's format.
func (b *Bus) Audio(f pcm.Format, p []float32, startUp bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.config.Live {
		b.meter.Add(f, p)
	}
	if b.fallback == nil || !b.fallback.hear(p) {
		b.play(f, p, startUp)
	}
}

// play needs b.mu.
func (b *Bus) play(f pcm.Format, p []float32, cardsOnly bool) {
	if b.config.Live || b.config.Gain != 0 {
		b.scratch = append(b.scratch[:0], p...)
		p = b.scratch
		b.fader.Apply(f, p)
		b.splice.Apply(f, p)
	}
	for _, c := range b.cards {
		_ = c.Write(f, p) // a card's troubles show in its Fault, and it reopens itself
	}
	if cardsOnly {
		return
	}
	if b.format = cmp.Or(b.format, f); b.audioFile != "" && !b.narrowed && (f.Rate > b.format.Rate || f.Channels > b.format.Channels) {
		b.narrowed = true
		b.config.Log.Warn("an output keeps the format that it began in, so better audio is being converted down",
			"output", b.audioFile, "rate", b.format.Rate, "channels", b.format.Channels)
	}
	b.write(f, p, nil)
}

// Frame takes a received MPEG frame.
func (b *Bus) Frame(frame []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.write(pcm.Format{}, nil, frame)
}

func (b *Bus) write(f pcm.Format, audio []float32, frame []byte) {
	for i := len(b.files) - 1; i >= 0; i-- {
		if err := b.files[i].write(f, audio, frame); err != nil {
			b.err, b.failed = cmp.Or(b.err, err), append(b.failed, b.files[i])
			if b.files = slices.Delete(b.files, i, i+1); !b.dead() {
				b.config.Log.Error("an output has failed; the others carry on", "error", err)
			}
		}
	}
}

func (b *Bus) dead() bool { return b.err != nil && len(b.files)+len(b.cards) == 0 }

// NoFrames says that the audio is in a speech coding, which an MPEG output misses.
func (b *Bus) NoFrames() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.frameFile == "" || b.missed != nil {
		return
	}
	b.missed = fmt.Errorf("%s lacks audio that came as G.711 or G.722, which has no MPEG frames: a .wav output takes any coding", b.frameFile)
	if b.config.Live {
		b.config.Log.Warn(b.missed.Error())
	}
}

// Cut says that the next audio comes from another call.
func (b *Bus) Cut() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.splice.Cut()
}

// Set changes the gain, in dB.
func (b *Bus) Set(gain float64, muted bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fader.Set(level.Gain(gain)); muted {
		b.fader.Set(0)
	}
}

// Status is a Bus's condition.
type Status struct {
	// Fault says in plain words what is wrong with an output, or is empty.
	Fault    string
	Fallback bool
	Dropouts uint64
	// Delay is the time that audio waits for a sound card.
	Delay time.Duration
	// Dead is set once every output has failed.
	Dead error
}

// Status reports the Bus's condition.
func (b *Bus) Status() Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	s := Status{Dropouts: b.dropped, Fallback: b.fallback != nil && b.fallback.playing}
	for _, c := range b.cards {
		s.Fault, s.Dropouts, s.Delay = cmp.Or(s.Fault, c.Fault()), s.Dropouts+c.Dropouts(), max(s.Delay, c.Delay())
	}
	if b.err != nil {
		s.Fault = cmp.Or(s.Fault, "this end: "+b.err.Error())
	}
	if b.dead() {
		s.Dead = b.err
	}
	return s
}

// Levels returns the levels received since the last call.
func (b *Bus) Levels() []level.Reading {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.meter.Take()
}

// Close finishes the files, and returns the first error that any of them had.
// Audio that comes later is dropped.
func (b *Bus) Close() error {
	b.mu.Lock()
	files, cards, err, first := append(b.files, b.failed...), b.cards, cmp.Or(b.err, b.missed), !b.closed
	b.files, b.failed, b.cards, b.closed = nil, nil, nil, true
	b.mu.Unlock()
	if b.fallback != nil && first {
		b.fallback.close()
	}
	for _, f := range files {
		err = cmp.Or(err, f.close())
	}
	for _, c := range cards {
		c.Close()
	}
	return err
}
