// Package subband turns the sub-band samples of Layers I and II into audio, and
// stands in for frames that are lost.
package subband

import (
	"github.com/j52/j52/mpegaudio/internal/polyphase"
)

const (
	// maxSlots is the length of a Layer II frame.
	maxSlots = 36
	// memory is the number of past time slots that concealment learns from:
	// 72 ms at 48 kHz, and a whole number of frames of either layer.
	memory = 3 * maxSlots
	// joinSlots is the cross-fade from concealment to a good frame.
	joinSlots = 12
)

// A Player holds a decoder's output state. The zero value is silent.
type Player struct {
	// The arrays come first, where they are aligned for the kernels.
	synthesis [2]polyphase.Synthesis
	ring      [2][memory]polyphase.Slot
	audio     [2][maxSlots]polyphase.Slot
	guess     [2]extrapolator

	channels, slots int // of the last good frame
	head            int // where the next frame goes in each ring
	lost            int // slots concealed since the last good frame, up to fadeSlots
}

// Begin starts a good frame of 12 or 36 slots, always the same for one Player.
// It returns each channel's samples, zeroed, to be filled in before Play.
func (p *Player) Begin(channels, slots int) (samples [2][]polyphase.Slot) {
	if channels > p.channels {
		// A listener has had the one channel in both ears.
		p.synthesis[1], p.ring[1], p.guess[1] = p.synthesis[0], p.ring[0], p.guess[0]
	}
	p.channels, p.slots = channels, slots
	for c := range channels {
		samples[c] = p.ring[c][p.head:][:slots]
		clear(samples[c])
	}
	return samples
}

// Play writes the frame that was begun to pcm, interleaved.
func (p *Player) Play(pcm []float32) {
	if p.lost > 0 {
		for c := range p.channels {
			p.guess[c].join(p.ring[c][p.head:][:p.slots], p.lost)
		}
	}
	p.synthesise(pcm)
	p.head, p.lost = (p.head+p.slots)%memory, 0
}

// Conceal writes one frame in the format of the last good one. If there was
// none, or pcm is too short for it, it fills pcm with silence.
func (p *Player) Conceal(pcm []float32) {
	if p.channels == 0 || len(pcm) < p.channels*p.slots*polyphase.Bands {
		clear(pcm)
		return
	}
	for c := range p.channels {
		if p.lost == 0 {
			p.guess[c].learn(&p.ring[c], p.head)
		}
		samples := p.ring[c][p.head:][:p.slots]
		p.guess[c].continueInto(samples, p.lost)
		p.guess[c].limit(samples, &p.synthesis[c])
	}
	p.synthesise(pcm)
	p.head, p.lost = (p.head+p.slots)%memory, min(p.lost+p.slots, fadeSlots)
}

// synthesise writes the audio of the frame at the head of the rings.
func (p *Player) synthesise(pcm []float32) {
	var audio [2][]polyphase.Slot
	for c := range p.channels {
		audio[c] = p.audio[c][:p.slots]
		p.synthesis[c].Process(audio[c], p.ring[c][p.head:][:p.slots])
	}
	polyphase.Interleave(pcm, audio[:p.channels])
}

// join fades from the concealment, which has lasted lost slots, to samples.
func (e *extrapolator) join(samples []polyphase.Slot, lost int) {
	var tail [joinSlots]polyphase.Slot
	e.continueInto(tail[:], lost)
	for t := range tail {
		in := (float32(t) + 0.5) / joinSlots
		for sb, old := range tail[t] {
			samples[t][sb] = in*samples[t][sb] + (1-in)*old
		}
	}
}
