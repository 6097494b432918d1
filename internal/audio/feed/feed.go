// Package feed supplies the audio that an end sends: a file, a sound card or a
// tone, behind the gain, mute, line-up tone, loop and fallback switches.
package feed

import (
	"cmp"
	"log/slog"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/audiofile"
	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/audio/source"
	"github.com/j52/j52/internal/audio/spool"
)

// Config describes a Feed.
type Config struct {
	// Input is as on the command line, or empty for silence.
	Input string
	// Generator, if set, stands in for Input and fills in Format.
	Generator func(p []float32)
	// Source, if set, stands in for Input as a file would.
	Source pcm.Source
	// File applies to files, and its Channels to sound cards too.
	File audiofile.Options
	// CardBuffer is as soundcard.Config's Buffer.
	CardBuffer time.Duration
	// Format is that of any source with none of its own.
	Format pcm.Format
	// Duration, if not zero, ends the source.
	Duration time.Duration
	// Gain is in dB.
	Gain float64
	// Live says that Fill must never wait. Async is as in soundcard.OpenCapture.
	Live, Async bool
	// Wait is as Patient in source.Config. A Fallback implies it.
	Wait bool
	// Fallback is a source that plays once the source has been silent, or ended,
	// for FallbackAfter.
	Fallback      string
	FallbackAfter time.Duration
	Log           *slog.Logger
}

// HasInput reports whether there is a source, and not just silence.
func (c Config) HasInput() bool { return c.Input != "" || c.Generator != nil || c.Source != nil }

// choice is where the audio comes from.
type choice uint8

const (
	fromSource choice = iota
	fromTone
	fromLoop
	fromFallback
)

// A Feed is safe for concurrent use. Calls draw on it through Taps.
type Feed struct {
	config      Config
	format      pcm.Format
	description string
	// recorded says that the source is a file or pipe, of length frames or -1.
	recorded bool
	length   int64
	waits    bool

	mu   sync.Mutex
	pull func([]float32) int
	// One of card, spool and file holds the source, if it needs closing.
	card  *soundcard.Capture
	spool spool.Queue
	file  pcm.Source

	// frames counts those taken from the source.
	frames int64
	ended  bool
	// excuse, if set, says why a source is giving nothing.
	excuse func() string
	// starved counts the frames since a disk or pipe last kept up.
	starved  int
	err      error
	dropouts uint64

	// taps counts those open. leader has read turns times.
	taps   int
	leader *Tap
	turns  int64
	// given counts the frames drawn for the calls, and spent says that there are no
	// more. history is a ring of the latest, once two Taps have been open together.
	given   int64
	spent   bool
	history []float32
	monitor *monitor

	playing  choice
	tone     *tone
	toneOn   bool
	loop     *resample.Converter
	looped   []float32
	fallback spool.Queue
	// quiet counts the frames since the last sound.
	quiet  int
	muted  bool
	fader  level.Fader
	splice level.Splice
	meter  level.Meter
	vigil  level.Vigil
}

// Open opens the source.
func Open(c Config) (*Feed, error) {
	f := &Feed{config: c, length: -1, fader: level.NewFader(level.Gain(c.Gain))}
	if err := f.openSource(c); err != nil {
		return nil, err
	}
	f.waits = f.length > 0
	if limit := f.limit(); c.Duration > 0 && (f.length < 0 || limit < f.length) {
		f.length = limit
	}
	f.tone = newTone(f.format, min(1000, float64(f.format.Rate)/4))
	if c.Fallback != "" {
		var err error
		f.fallback, err = source.Loop(c.Fallback, f.format, c.Log)
		if err != nil {
			f.Close()
			return nil, err
		}
	}
	return f, nil
}

func (f *Feed) limit() int64 { return int64(f.config.Duration.Seconds()*float64(f.format.Rate) + 0.5) }

// Format is that of the audio.
func (f *Feed) Format() pcm.Format { return f.format }

// Describe says what the source is.
func (f *Feed) Describe() string { return f.description }

// Recorded reports whether the source can wait, so that none of it need be lost.
func (f *Feed) Recorded() bool { return f.recorded || f.config.Duration > 0 }

// Waits reports whether the source is a file of known length, unlike one that
// would fall behind or be missed if it were kept waiting.
func (f *Feed) Waits() bool { return f.waits }

// Set changes the switches. gain is in dB.
func (f *Feed) Set(gain float64, muted, tone bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.muted, f.toneOn = muted, tone
	f.fader.Set(level.Gain(gain))
	if muted {
		f.fader.Set(0)
	}
}

// SetLoop sends back what is given to Return, in place of the source.
func (f *Feed) SetLoop(on bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case !on:
		f.loop = nil
	case f.loop == nil:
		// Frames come in bursts, so one frame of silence leads the way.
		f.loop, f.looped = resample.NewConverter(f.format), make([]float32, f.format.Rate/25*f.format.Channels, f.maxLooped())
	}
}

// maxLooped bounds the audio that waits in the loop: a quarter of a second.
func (f *Feed) maxLooped() int { return f.format.Rate / 4 * f.format.Channels }

// Return offers received audio to the loop.
func (f *Feed) Return(from pcm.Format, p []float32) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.loop != nil {
		p = f.loop.Convert(from, p)
		f.looped = append(f.looped, p[:min(len(p), f.maxLooped()-len(f.looped))]...)
	}
}

// fill needs f.mu.
func (f *Feed) fill(p []float32) int {
	n := f.draw(p)
	next := fromSource
	if f.fallback != nil {
		clear(p[n:])
		n = len(p)
	}
	p = p[:n]
	f.fader.Apply(f.format, p)
	if f.fallback != nil {
		f.quiet += n / f.format.Channels
		if f.muted || !level.Silent(p) {
			f.quiet = 0
		}
		if float64(f.quiet) >= f.config.FallbackAfter.Seconds()*float64(f.format.Rate) {
			next = fromFallback
		}
	}
	switch {
	case f.loop != nil:
		next = fromLoop
		got := copy(p, f.looped)
		clear(p[got:])
		f.looped = f.looped[:copy(f.looped, f.looped[got:])]
	case f.toneOn:
		next = fromTone
		f.tone.fill(p)
	case next == fromFallback:
		f.fallback.Take(p)
	}
	if next != f.playing {
		f.announce(next)
		f.splice.Cut()
	}
	f.splice.Apply(f.format, p)
	if f.config.Live {
		now := time.Now()
		f.meter.Add(f.format, p, now)
		f.vigil.Hear(f.format, p, now)
	}
	if m := f.monitor; m != nil {
		m.until, m.pumping = time.Now(), false
		m.hear(f.format, p)
	}
	return n
}

// draw takes audio from the source, up to its end or the Duration.
func (f *Feed) draw(p []float32) int {
	if f.ended {
		return 0
	}
	want := len(p)
	if f.config.Duration > 0 {
		p = p[:min(int64(want), (f.limit()-f.frames)*int64(f.format.Channels))]
	}
	n := f.pull(p)
	f.frames += int64(n / f.format.Channels)
	f.ended = n < want
	return n
}

func (f *Feed) announce(next choice) {
	switch {
	case next == fromFallback:
		f.config.Log.Warn("the input is silent: sending the fallback file")
	case f.playing == fromFallback && next == fromSource:
		f.config.Log.Info("the fallback file has stopped")
	}
	f.playing = next
}

// Status is a Feed's condition.
type Status struct {
	// Fault says in plain words what is wrong with the source, or is empty.
	Fault string
	// Down says that the fault leaves nothing to send.
	Down     bool
	Fallback bool
	Dropouts uint64
	// Delay is the time that a sound card's audio waits.
	Delay time.Duration
	// Position is how much of the source has been taken, and Fraction its share
	// of the whole, or negative if that is unknown.
	Position time.Duration
	Fraction float64
	// Steer is as in soundcard.Capture.
	Steer float64
}

// Status reports the Feed's condition.
func (f *Feed) Status() Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	s := Status{
		Fallback: f.playing == fromFallback, Dropouts: f.dropouts, Fraction: -1,
		Position: time.Duration(float64(f.frames) / float64(f.format.Rate) * float64(time.Second)),
	}
	if f.length > 0 {
		s.Fraction = min(1, float64(f.frames)/float64(f.length)) // other files may be joined on
	}
	switch {
	case f.card != nil:
		s.Fault, s.Dropouts, s.Delay, s.Steer = f.card.Fault(), f.card.Dropouts(), f.card.Delay(), f.card.Steer()
		s.Down = s.Fault != ""
	case f.err != nil:
		s.Fault, s.Down = f.err.Error(), true
	case f.starved > 0:
		s.Fault, s.Down = "this end: the input is not keeping up", f.starved >= f.format.Rate
		if f.excuse != nil && f.excuse() != "" {
			s.Fault = "this end: " + f.excuse()
		}
	}
	s.Down = s.Down && f.playing == fromSource
	if s.Fallback {
		s.Fault = cmp.Or(s.Fault, "this end: the input is silent")
	}
	return s
}

// Levels returns the latest levels. A sound card has them even
// while nothing is sent, so that they can be set before going on air.
func (f *Feed) Levels() []level.Reading {
	f.mu.Lock()
	defer f.mu.Unlock()
	sent := f.meter.Read(time.Now())
	if sent != nil || f.card == nil {
		return sent
	}
	peak, rms := f.card.Level()
	gain := f.fader.Target()
	for c := range f.format.Channels {
		sent = append(sent, level.Reading{Peak: float64(gain * peak[c]), RMS: float64(gain * rms[c])})
	}
	return sent
}

// Silence returns how long each channel of what is sent has been silent.
func (f *Feed) Silence() []time.Duration {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.vigil.Silence(time.Now())
}

// Close releases the source, and returns why it failed if it did.
func (f *Feed) Close() error {
	f.Monitor(nil)
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.card != nil:
		f.card.Close()
	case f.spool != nil:
		f.spool.Close()
	case f.file != nil:
		f.file.Close()
	}
	if f.fallback != nil {
		f.fallback.Close()
	}
	return f.err
}
