package audiofile

import (
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
)

// A hole is lost audio. It is filled from each side with the audio there,
// mirrored and fading, so that neither edge clicks and nothing sound is altered.
type hole struct {
	at, length int64 // in frames
	out        []float32
}

func (h *hole) begin(length int64, rate int) { h.at, h.length = 0, min(length, int64(maxHole*rate)) }

func (h *hole) open() bool { return h.at < h.length }

// fill returns the next part of the hole.
func (h *hole) fill(before, after block) block {
	channels := before.format.Channels
	n := int(min(h.length-h.at, int64(blockSamples/channels)))
	h.out = slices.Grow(h.out[:0], n*channels)[:n*channels]
	clear(h.out)
	behind, ahead := min(h.length, int64(before.frames())), int64(0)
	if after.format == before.format {
		ahead = min(h.length, int64(after.frames()))
	}
	for frame := range slices.Chunk(h.out, channels) {
		if h.at < behind {
			mirror(frame, before.samples[len(before.samples)-int(h.at+1)*channels:], h.at, behind)
		}
		h.at++
		if rest := h.length - h.at; rest < ahead {
			mirror(frame, after.samples[int(rest)*channels:], rest, ahead)
		}
	}
	return block{format: before.format, samples: h.out, concealed: true}
}

// mirror adds to a frame one that lies so far from the edge, in a fade of a length.
func mirror(frame, from []float32, distance, length int64) {
	gain := pcm.Fade(int(length-distance), int(length))
	for c := range frame {
		frame[c] += gain * from[c]
	}
}
