package level

import (
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

// floor is -50 dBFS, above which a peak counts as sound.
const floor = 0.00316

// Silent reports whether audio has no peak above -50 dBFS.
func Silent(p []float32) bool { return !sounds(p, 1) }

func sounds(p []float32, stride int) bool {
	for i := 0; i < len(p); i += stride {
		if p[i] > floor || p[i] < -floor {
			return true
		}
	}
	return false
}

// A Vigil times the silence of each channel, whether that is quiet audio or none
// at all. Its zero value is ready.
type Vigil struct {
	// sound is when each channel last had any, or else when the first audio came.
	sound    [2]time.Time
	channels int
}

// Hear takes audio that passes now.
func (v *Vigil) Hear(f pcm.Format, p []float32, now time.Time) {
	if len(p) == 0 {
		return
	}
	if v.channels == 0 {
		v.sound = [2]time.Time{now, now}
	}
	v.channels = f.Channels
	// Mono stands for both channels.
	for c := range v.sound {
		if sounds(p[min(c, f.Channels-1):], f.Channels) {
			v.sound[c] = now
		}
	}
}

// Silence returns a time for each channel, or none before the first audio.
func (v *Vigil) Silence(now time.Time) []time.Duration {
	var times []time.Duration
	for _, sound := range v.sound[:v.channels] {
		times = append(times, now.Sub(sound))
	}
	return times
}
