package drift

import (
	"math"
	"sync"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// Levels of a Reservoir, and its time constants, in seconds.
const (
	reservoirStart    = 2
	reservoirTarget   = 3
	reservoirCapacity = 20
	// The level is averaged over levelMemory, and its error taken out over levelSettle.
	levelMemory = 30
	levelSettle = 1000
)

// A Reservoir is a Buffer for a web stream, whose bursts and gaps last seconds
// and whose delay matters little. Its level is steered by up to maxPull.
type Reservoir struct {
	mu       sync.Mutex
	rate     float64
	channels int
	tape     tape

	playing, clocked, ended bool
	readAt                  time.Duration
	level                   float64 // seconds, averaged
}

// NewReservoir returns an empty Reservoir.
func NewReservoir(f pcm.Format) *Reservoir {
	return newReservoir(f, newFader(f, reservoirCapacity*f.Rate+resample.Lookahead))
}

func newReservoir(f pcm.Format, t tape) *Reservoir {
	return &Reservoir{rate: float64(f.Rate), channels: f.Channels, tape: t, readAt: -2 * pause}
}

// Write adds up to a second of audio, if there is room. clocked says that the
// writer runs on a clock of its own, and is no file that can wait. While nobody
// reads, its oldest audio is dropped. The writer rests for as long as it is told.
func (r *Reservoir) Write(now time.Duration, p []float32, clocked bool) (taken bool, rest time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.clocked = clocked
	frames := float64(len(p) / r.channels)
	spare := math.Floor(r.tape.Buffered() + frames - reservoirTarget*r.rate)
	switch {
	case spare <= 0:
	case clocked && now-r.readAt > pause:
		r.tape.stop()
		r.tape.Skip(spare)
		r.playing = false
		// A little faster than real time, so that a server with no pace of its own is not drained flat out.
		rest = time.Duration(0.8 * frames / r.rate * float64(time.Second))
	case !clocked || r.tape.Buffered()+frames > reservoirCapacity*r.rate:
		return false, pause / 10
	}
	r.tape.Write(p)
	return true, rest
}

// End says that no more will be written, so that all the rest is played.
func (r *Reservoir) End() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.ended = true
	r.tape.Write(make([]float32, resample.Lookahead*r.channels))
}

// Read fills p, and returns how much of that is audio. The rest is a fade to silence.
func (r *Reservoir) Read(now time.Duration, p []float32) (n int, ended bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.readAt = now
	held, frames := r.tape.Buffered(), len(p)/r.channels
	if !r.playing && (held >= reservoirStart*r.rate || r.ended) {
		r.playing, r.level = true, reservoirTarget
	}
	if !r.playing {
		r.tape.rest(p)
		return 0, false
	}
	speed := 1.0
	if r.clocked {
		r.level += (held/r.rate - r.level) * min(1, float64(frames)/r.rate/levelMemory)
		speed += limit((r.level-reservoirTarget)/levelSettle, maxPull)
	}
	n = max(0, min(frames, int(held/speed))) * r.channels
	r.tape.play(p[:n], speed)
	if n < len(p) {
		r.tape.stop()
		r.tape.rest(p[n:])
		r.playing = false
	}
	return n, r.ended && n < len(p)
}
