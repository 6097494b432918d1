package output

import (
	"time"

	"github.com/j52/j52/internal/audio/level"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/spool"
)

const (
	// The fallback keeps its own time, since there may be no line to give one.
	fallbackTick = 20 * time.Millisecond
	// maxCatchUp bounds what is made up for after the process has been stalled.
	maxCatchUp = 200 * time.Millisecond
)

var fallbackFormat = pcm.Format{Rate: 48000, Channels: 2}

// A fallback takes over a Bus that has had no sound for a time. The Bus's lock
// guards it.
type fallback struct {
	bus     *Bus
	file    *spool.Spool
	stop    chan struct{}
	playing bool
	// sound is when sound was last received, and until how far the file has played.
	sound, until time.Time
	block        []float32
}

func startFallback(b *Bus) (*fallback, error) {
	file, err := spool.Loop(b.config.Fallback, fallbackFormat)
	if err != nil {
		return nil, err
	}
	f := &fallback{
		bus: b, file: file, stop: make(chan struct{}), sound: time.Now(),
		block: make([]float32, fallbackFormat.Channels*fallbackFormat.Rate/int(time.Second/fallbackTick)),
	}
	go func() {
		ticker := time.NewTicker(fallbackTick)
		defer ticker.Stop()
		for {
			select {
			case <-f.stop:
				return
			case <-ticker.C:
				f.tick(time.Now())
			}
		}
	}()
	return f, nil
}

// hear notes received audio, and reports whether the fallback plays in its place.
func (f *fallback) hear(p []float32) bool {
	if level.Silent(p) {
		return f.playing
	}
	if f.sound = time.Now(); f.playing {
		f.playing = false
		f.bus.splice.Cut()
		f.bus.config.Log.Info("sound is back: the fallback file has stopped")
	}
	return false
}

func (f *fallback) tick(now time.Time) {
	b := f.bus
	b.mu.Lock()
	defer b.mu.Unlock()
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
	for ; !f.until.After(now); f.until = f.until.Add(fallbackTick) {
		n, _ := f.file.Take(f.block)
		clear(f.block[n:])
		b.play(fallbackFormat, f.block, false)
	}
}

func (f *fallback) close() {
	close(f.stop)
	f.file.Close()
}
