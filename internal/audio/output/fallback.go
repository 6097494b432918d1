package output

import (
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/source"
	"github.com/j52/j52/internal/audio/spool"
)

// maxCatchUp bounds what is made up for after the process has been stalled.
const maxCatchUp = 200 * time.Millisecond

// A fallback takes over a Bus that has had no sound for a time. The Bus's lock
// guards it.
type fallback struct {
	bus     *Bus
	file    spool.Queue
	playing bool
	// sound is when sound was last received, and until how far the file has played.
	sound, until time.Time
	// stalled says that the line is holding audio back. If the fallback starts then, it
	// sparesFiles: those on disk will yet get all the programme, and get nothing else.
	stalled, sparesFiles bool
}

func openFallback(b *Bus) (*fallback, error) {
	file, err := source.Loop(b.config.Fallback, ownFormat, b.config.Log)
	if err != nil {
		return nil, err
	}
	return &fallback{bus: b, file: file, sound: time.Now()}, nil
}

// slip notes a Bus's slip, and reports whether the fallback is playing.
func (f *fallback) slip(d time.Duration) bool {
	f.stalled = f.stalled || d > 0
	return f.playing
}

// hear notes received audio, and reports whether the fallback plays in its place.
func (f *fallback) hear(p []float32) bool {
	f.stalled = false
	if level.Silent(p) {
		return f.playing
	}
	f.sound = time.Now()
	if f.playing {
		f.playing = false
		f.bus.splice.Cut()
		f.bus.config.Log.Info("sound is back: the fallback file has stopped")
	}
	return false
}

// play plays what is due, using a buffer that holds one tick.
func (f *fallback) play(now time.Time, buffer []float32) {
	b := f.bus
	if !f.playing {
		if now.Sub(f.sound) < b.config.FallbackAfter {
			return
		}
		f.playing, f.until, f.sparesFiles = true, now, f.stalled
		b.splice.Cut()
		b.config.Log.Warn("no sound is coming in: playing the fallback file")
	}
	if now.Sub(f.until) > maxCatchUp {
		f.until = now
	}
	for ; !f.until.After(now); f.until = f.until.Add(tick) {
		f.file.Take(buffer)
		b.play(block{format: ownFormat, audio: buffer, filler: true}, false)
	}
}
