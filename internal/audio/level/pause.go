package level

import (
	"math"

	"github.com/j52/j52/internal/audio/pcm"
)

// Powers are mean squares, and times are in seconds.
const (
	// Audio is quiet if it is both 24 dB below the programme and below -40 dBFS.
	belowProgramme = 0.004
	loudestPause   = 1e-4
	// The programme's level is that of its loudest moment, less 0.5 dB a second.
	forgetting = 8.7
	// shortestPause is longer than the gaps between words, and most between beats.
	shortestPause = 0.35
	// pauseBlocks is how many times in a second the level is measured.
	pauseBlocks = 100
)

// A PauseFinder tells when a programme is in a pause. Room noise counts as one,
// if it is far enough below the speaker. The zero value is ready, and is in a pause.
type PauseFinder struct {
	programme float64
	// wait is how much more quiet would make a pause.
	wait float64
}

// Paused reports whether the latest audio is part of a pause.
func (d *PauseFinder) Paused() bool { return d.wait <= 0 }

// Hear takes the next audio.
func (d *PauseFinder) Hear(f pcm.Format, p []float32) {
	for len(p) > 0 {
		// Equal parts, since a few samples left over would give no true level.
		parts := max(1, len(p)/f.Channels*pauseBlocks/f.Rate)
		block := p[:len(p)/parts]
		p = p[len(block):]
		var sum float32
		for _, x := range block {
			sum += x * x
		}
		power, length := float64(sum)/float64(len(block)), float64(len(block))/float64(f.Channels*f.Rate)
		d.programme = max(power, d.programme*math.Exp(-length/forgetting))
		if power < min(d.programme*belowProgramme, loudestPause) || Silent(block) {
			d.wait = max(0, d.wait-length)
		} else {
			d.wait = shortestPause
		}
	}
}
