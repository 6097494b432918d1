package level

import (
	"math"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
)

const (
	// A Meter's windows last 1/windowRate s. That is longer than the screen takes
	// between readings, so that it misses no peak.
	windowRate = 8
	// staleTime is how long a reading stands once the audio has stopped.
	staleTime = 250 * time.Millisecond
)

// A Reading is one channel's level. Full scale is 1.
type Reading struct{ Peak, RMS float64 }

type window struct {
	// peak is squared.
	peak   [2]float32
	energy [2]float64
	frames int
}

// A Meter measures the last whole window of audio and the one under way. Reading
// it changes nothing. Its zero value is ready.
type Meter struct {
	last, current window
	channels      int
	at            time.Time
}

// Add measures audio that passes now.
func (m *Meter) Add(f pcm.Format, p []float32, now time.Time) {
	if f.Channels != m.channels || now.Sub(m.at) > staleTime {
		*m = Meter{channels: f.Channels}
	}
	if m.current.frames >= f.Rate/windowRate {
		m.last, m.current = m.current, window{}
	}
	w := &m.current
	for c := range f.Channels {
		var peak, energy float32
		for i := c; i < len(p); i += f.Channels {
			square := p[i] * p[i]
			energy += square
			if square > peak {
				peak = square
			}
		}
		w.peak[c] = max(w.peak[c], peak)
		w.energy[c] += float64(energy)
	}
	w.frames += len(p) / f.Channels
	m.at = now
}

// Read returns a reading for each channel, or none if no audio has passed lately.
func (m *Meter) Read(now time.Time) []Reading {
	frames := m.last.frames + m.current.frames
	if frames == 0 || now.Sub(m.at) > staleTime {
		return nil
	}
	readings := make([]Reading, m.channels)
	for c := range readings {
		readings[c] = Reading{
			Peak: math.Sqrt(float64(max(m.last.peak[c], m.current.peak[c]))),
			RMS:  math.Sqrt((m.last.energy[c] + m.current.energy[c]) / float64(frames)),
		}
	}
	return readings
}
