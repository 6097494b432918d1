package programme

import (
	"bytes"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/mpegaudio"
)

// A Plain decodes an MPEG-1 audio file, which has no line rate to keep time by.
type Plain struct {
	scanner mpegaudio.Scanner
	player  player
	status  ReceiveStatus
	begun   bool
}

// NewPlain returns a decoder for the start of a file.
func NewPlain(out Output) *Plain {
	p := new(Plain)
	p.player = player{out: out, status: &p.status, decoder: mpegdec.New(), audio: func(f pcm.Format, samples []float32) {
		if len(samples) > 0 {
			p.status.Samples += uint64(len(samples) / f.Channels)
			out.Audio(f, samples, false)
		}
	}}
	p.player.decoder.Exact = true
	return p
}

// Status reports the condition of the audio.
func (p *Plain) Status() ReceiveStatus { return p.status }

// Write takes more of the file.
func (p *Plain) Write(b []byte) {
	for len(b) > 0 {
		b = b[p.scanner.Feed(b):]
		p.drain()
	}
}

// End decodes the last frames.
func (p *Plain) End() {
	p.scanner.End()
	p.drain()
}

func (p *Plain) drain() {
	for frame, ok := p.scanner.Next(); ok; frame, ok = p.scanner.Next() {
		first := !p.begun
		p.begun = true
		if h, err := mpegaudio.ParseHeader(frame); err == nil && (!first || !isIndex(frame)) {
			p.player.decode(fit.Frame{State: fit.Unchecked, Octets: frame, Header: h, Method: fit.Switching})
		}
	}
}

// isIndex reports whether a file's first frame holds a seek index, not audio.
func isIndex(frame []byte) bool {
	head := frame[:min(len(frame), 42)]
	return bytes.Contains(head, []byte("Xing")) || bytes.Contains(head, []byte("Info")) || bytes.Contains(head, []byte("VBRI"))
}

// UnframedChannels returns the width of an unframed line from its first
// fit.SniffOctets, or 0 if it is an MPEG audio file that no line rate governs.
func UnframedChannels(head []byte) int {
	if bytes.HasPrefix(head, []byte("ID3")) || isIndex(head) {
		return 0
	}
	return fit.Sniff(head)
}
