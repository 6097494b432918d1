// Package output takes received audio to files and sound cards, and plays the
// fallback file when there is none.
package output

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/soundcard"
)

// The Bus keeps its own time for the fallback and for steady pipes, since there
// may be no line to give one.
const (
	tick        = 20 * time.Millisecond
	tickSamples = 2 * 960
)

// ownFormat is that of the audio that the Bus makes itself.
var ownFormat = pcm.Format{Rate: 48000, Channels: 2}

// A Bus writes to several outputs. One that fails does not disturb the others.
// It is safe for concurrent use.
type Bus struct {
	config Config
	stop   chan struct{}

	mu      sync.Mutex
	outlets []outlet
	cards   []*soundcard.Playback
	// failed are the outlets that have been given up, and err the first one's error.
	failed  []outlet
	err     error
	dropped uint64
	// frameFile names an MPEG output, and missed says what it could not take.
	frameFile string
	missed    error
	fader     level.Fader
	splice    level.Splice
	// meter measures what is received, and vigil what is played.
	meter    level.Meter
	vigil    level.Vigil
	fallback *fallback
	scratch  []float32
	closed   bool
}

// Audio takes received audio. The G.711 that a call starts up in goes only to
// sound cards, so that files have the programme's format.
func (b *Bus) Audio(f pcm.Format, p []float32, startUp bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(p) == 0 {
		return
	}
	if b.config.Live {
		b.meter.Add(f, p, time.Now())
	}
	switch {
	case b.fallback == nil:
	case startUp && (len(b.outlets) > 0 || len(b.cards) == 0):
		// Some output would get nothing in place of the fallback.
		if b.fallback.playing {
			return
		}
	case b.fallback.hear(p):
		if b.fallback.sparesFiles && !startUp {
			b.store(block{format: f, audio: p})
		}
		return
	}
	if !startUp || len(b.cards) > 0 {
		b.play(block{format: f, audio: p}, startUp)
	}
}

// play needs b.mu.
func (b *Bus) play(next block, cardsOnly bool) {
	spared := b.fallback != nil && b.fallback.sparesFiles
	if spared && !next.filler && !cardsOnly {
		b.store(next)
	}
	if b.config.Live || b.config.Gain != 0 {
		b.scratch = append(b.scratch[:0], next.audio...)
		next.audio = b.scratch
		b.fader.Apply(next.format, next.audio)
		b.splice.Apply(next.format, next.audio)
	}
	if b.config.Live {
		b.vigil.Hear(next.format, next.audio, time.Now())
	}
	for _, c := range b.cards {
		_ = c.Write(next.format, next.audio) // a card's troubles show in its Fault, and it reopens itself
	}
	if cardsOnly {
		return
	}
	for _, o := range slices.Backward(b.outlets) {
		if !o.frames && (!spared || !o.stored) && (o.steady == nil || o.steady.admit(next.format, next.audio, time.Now())) {
			b.write(o, next)
		}
	}
}

// store gives received audio to the files on disk alone, with none of the splices
// that the fallback makes. It needs b.mu.
func (b *Bus) store(next block) {
	b.scratch = append(b.scratch[:0], next.audio...)
	next.audio = b.scratch
	fader := b.fader
	fader.Apply(next.format, next.audio)
	for _, o := range slices.Backward(b.outlets) {
		if o.stored && !o.frames {
			b.write(o, next)
		}
	}
}

// Slip says that received audio comes later by d from now on or, if that is negative,
// earlier, with none of it missing. Only sound cards act on that.
func (b *Bus) Slip(d time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fallback != nil && b.fallback.slip(d) {
		return
	}
	for _, c := range b.cards {
		c.Slip(d)
	}
	for _, o := range slices.Backward(b.outlets) {
		if o.slips {
			b.write(o, block{slip: d})
		}
	}
}

// TakesFrames reports whether any output is for MPEG frames.
func (b *Bus) TakesFrames() bool { return b.frameFile != "" }

// Frame takes a received MPEG frame.
func (b *Bus) Frame(frame []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, o := range slices.Backward(b.outlets) {
		if o.frames {
			b.write(o, block{frame: frame})
		}
	}
}

// write reports whether the outlet still works. It removes one that has failed,
// so a loop over the outlets must run backward.
func (b *Bus) write(o outlet, next block) bool {
	err := o.write(next)
	if err == nil {
		return true
	}
	b.err, b.failed = cmp.Or(b.err, err), append(b.failed, o)
	i := slices.Index(b.outlets, o)
	b.outlets = slices.Delete(b.outlets, i, i+1)
	if !b.dead() {
		b.config.Log.Error("an output has failed; the others carry on", "error", err)
	}
	return false
}

func (b *Bus) dead() bool { return b.err != nil && len(b.outlets)+len(b.cards) == 0 }

func (b *Bus) keepTime() {
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	buffer := make([]float32, tickSamples)
	for {
		select {
		case <-b.stop:
			return
		case <-ticker.C:
			b.supply(time.Now(), buffer)
		}
	}
}

// supply plays what no call is giving.
func (b *Bus) supply(now time.Time, buffer []float32) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fallback != nil {
		b.fallback.play(now, buffer)
	}
	clear(buffer)
	for _, o := range slices.Backward(b.outlets) {
		if o.steady != nil {
			b.fill(o, now, buffer)
		}
	}
}

// fill writes the silence that a steady pipe is due.
func (b *Bus) fill(o outlet, now time.Time, silence []float32) {
	for range o.steady.due(now) {
		if !b.write(o, block{format: ownFormat, audio: silence, filler: true}) {
			return
		}
	}
}

// NoFrames says that the audio is in another coding, which an MPEG output misses.
func (b *Bus) NoFrames() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.frameFile == "" || b.missed != nil {
		return
	}
	b.missed = fmt.Errorf("%s lacks audio that came as G.711, G.722, Opus or linear audio, which have no MPEG frames: a .wav output takes any coding", b.frameFile)
	if b.config.Live {
		b.config.Log.Warn(b.missed.Error())
	}
}

// Cut says that the programme carries on from another line.
func (b *Bus) Cut() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.splice.Cut()
}

// EndCall says that any further audio belongs to another call.
func (b *Bus) EndCall() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.fallback != nil {
		b.fallback.stalled, b.fallback.sparesFiles = false, false
	}
	for _, o := range slices.Backward(b.outlets) {
		b.write(o, block{})
	}
}

// Set changes the gain, in dB.
func (b *Bus) Set(gain float64, muted bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.fader.Set(level.Gain(gain))
	if muted {
		b.fader.Set(0)
	}
}

// Status is a Bus's condition.
type Status struct {
	// Fault says in plain words what is wrong with an output, or is empty.
	Fault string
	// Down says that listeners get nothing: a sound card has failed or, with no
	// card, a pipe has, or no output at all takes audio.
	Down     bool
	Fallback bool
	Dropouts uint64
	// Delay is the time that audio waits for a sound card.
	Delay time.Duration
	// Dead is set once every output has failed for good.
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
	s.Down = s.Fault != ""
	working, pipeDown := len(b.cards), slices.ContainsFunc(b.failed, func(o outlet) bool { return o.pipe })
	for _, o := range b.outlets {
		if trouble := o.trouble(); trouble != "" {
			s.Fault = cmp.Or(s.Fault, trouble)
			pipeDown = pipeDown || o.pipe
		} else {
			working++
		}
	}
	if b.err != nil {
		s.Fault = cmp.Or(s.Fault, "this end: "+b.err.Error())
	}
	s.Down = s.Down || pipeDown && len(b.cards) == 0 || s.Fault != "" && working == 0
	if b.dead() {
		s.Dead = b.err
	}
	return s
}

// Levels returns the latest levels received.
func (b *Bus) Levels() []level.Reading {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.meter.Read(time.Now())
}

// Silence returns how long each channel of what is played has been silent.
func (b *Bus) Silence() []time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.vigil.Silence(time.Now())
}

// Close finishes the files, and returns the first error that any of them had.
// Audio that comes later is dropped.
func (b *Bus) Close() error {
	b.mu.Lock()
	outlets, cards, fallback := append(b.outlets, b.failed...), b.cards, b.fallback
	err := cmp.Or(b.err, b.missed)
	if !b.closed {
		close(b.stop)
	}
	b.outlets, b.failed, b.cards, b.fallback, b.closed = nil, nil, nil, nil, true
	b.mu.Unlock()
	if fallback != nil {
		fallback.file.Close()
	}
	for _, o := range outlets {
		err = cmp.Or(err, o.close())
	}
	for _, c := range cards {
		c.Close()
	}
	return err
}
