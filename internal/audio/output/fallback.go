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
}

func openFallback(b *Bus) (*fallback, error) {
	file, err := source.Loop(b.config.Fallback, ownFormat, b.config.Log)
	if err != nil {
		return nil, err
	}
	return &fallback{bus: b, file: file, sound: time.Now()}, nil
}

// hear notes received audio, and reports whether the fallback plays in its place.
func (f *fallback) hear(p []float32) bool {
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
		f.playing, f.until = true, now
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
