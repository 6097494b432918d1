// Package playout turns the sub-band samples of Layers I and II into audio, and
// stands in for frames that are lost.
package playout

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
	channels, slots int // of the last good frame
	head            int // where the next frame goes in each ring
	lost            int // slots concealed since the last good frame, up to fadeSlots
	ch              [2]channel
}

type channel struct {
	synthesis polyphase.Synthesis
	ring      [memory]polyphase.Slot
	guess     extrapolator
}

// Begin starts a good frame of 12 or 36 slots, always the same for one Player.
// It returns each channel's samples, zeroed, to be filled in before Play.
func (p *Player) Begin(channels, slots int) (samples [2][]polyphase.Slot) {
	if channels > p.channels {
		// A listener has had the one channel in both ears.
		p.ch[1] = p.ch[0]
	}
	p.channels, p.slots = channels, slots
	for c := range channels {
		samples[c] = p.ch[c].ring[p.head:][:slots]
		clear(samples[c])
	}
	return samples
}

// Play writes the frame that was begun to pcm, interleaved.
func (p *Player) Play(pcm []float32) {
	for c := range p.channels {
		ch := &p.ch[c]
		samples := ch.ring[p.head:][:p.slots]
		if p.lost > 0 {
			ch.join(samples, p.lost)
		}
		ch.synthesis.Process(pcm[c:], p.channels, samples)
	}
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
		ch := &p.ch[c]
		if p.lost == 0 {
			ch.guess.learn(&ch.ring, p.head)
		}
		samples := ch.ring[p.head:][:p.slots]
		ch.guess.continueInto(samples, p.lost)
		ch.guess.limit(samples, &ch.synthesis)
		ch.synthesis.Process(pcm[c:], p.channels, samples)
	}
	p.head, p.lost = (p.head+p.slots)%memory, min(p.lost+p.slots, fadeSlots)
}

// join fades from the concealment, which has lasted lost slots, to samples.
func (ch *channel) join(samples []polyphase.Slot, lost int) {
	var tail [joinSlots]polyphase.Slot
	ch.guess.continueInto(tail[:], lost)
	for t := range tail {
		in := (float32(t) + 0.5) / joinSlots
		for sb, old := range tail[t] {
			samples[t][sb] = in*samples[t][sb] + (1-in)*old
		}
	}
}
