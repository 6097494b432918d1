package audiofile

import (
	"bytes"
	"encoding/binary"

	"github.com/j52/j52/mpegaudio"
)

// decoderDelay is what a Layer III decoder adds to the delay in a LAME tag.
const decoderDelay = 529

// gapless is what the first frame of an MP3 says about the rest.
type gapless struct {
	frames int64 // MPEG frames, or 0 if unknown
	// The audio lies from start to end, in decoded sample frames, and padding
	// from there to total. Anything further is another file, joined on.
	start, end, total int64
}

// sideInfoSize is the length of Layer III side information.
func sideInfoSize(channels, frameSamples int) int {
	if frameSamples == mpegaudio.FrameSamples {
		return [...]int{1: 17, 2: 32}[channels]
	}
	return [...]int{1: 9, 2: 17}[channels]
}

// parseInfoFrame reads a Xing, Info or VBRI frame, which holds no audio.
func parseInfoFrame(frame []byte, channels, frameSamples int) (g gapless, ok bool) {
	const vbriAt, layer3 = 36, 1
	if frame[1]>>1&3 != layer3 {
		return g, false
	}
	be := binary.BigEndian
	b := frame[min(len(frame), mpegaudio.HeaderSize+sideInfoSize(channels, frameSamples)):]
	if len(b) < 12 || string(b[:4]) != "Xing" && string(b[:4]) != "Info" {
		return g, len(frame) > vbriAt && bytes.HasPrefix(frame[vbriAt:], []byte("VBRI"))
	}
	flags, at := be.Uint32(b[4:]), 8
	if flags&1 != 0 {
		g.frames = int64(be.Uint32(b[at:]))
	}
	for i, size := range [...]int{4, 4, 100, 4} { // frames, octets, seek table, quality
		at += size * int(flags>>i&1)
	}
	g.total = g.frames * int64(frameSamples)
	g.end = g.total
	// LAME's extension starts with the name of the encoder.
	b = b[min(at, len(b)):]
	if len(b) >= 24 && isChunkID(b) {
		delay, padding := int64(be.Uint16(b[21:])>>4), int64(be.Uint16(b[22:])&0xFFF)
		g.start = delay + decoderDelay
		g.end = min(g.total, max(g.start, g.total-padding+decoderDelay))
	}
	return g, true
}

func (g gapless) length() int64 {
	if g.frames == 0 {
		return -1
	}
	return max(0, g.end-g.start)
}

// trim removes delay and padding from p, whose first frame is number position.
func (g gapless) trim(p []float32, channels int, position int64) []float32 {
	index := func(frame int64) int {
		return int(max(0, min(int64(len(p)), (frame-position)*int64(channels))))
	}
	p = append(p[:index(g.end)], p[index(g.total):]...)
	return p[index(g.start):]
}
