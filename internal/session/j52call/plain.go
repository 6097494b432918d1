package j52call

import (
	"github.com/j52/j52/internal/coding"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/mpegaudio"
)

// A plainFile finds the frames of an MPEG audio file, which has no line rate to
// keep time by.
type plainFile struct {
	out     *unpacker
	scanner mpegaudio.Scanner
	begun   bool
}

func newPlainFile(out *unpacker) *plainFile {
	out.sink.Switch(coding.Format{Kind: coding.MPEG, Gapless: true})
	return &plainFile{out: out}
}

func (p *plainFile) write(b []byte) {
	for len(b) > 0 {
		b = b[p.scanner.Feed(b):]
		p.drain()
	}
}

func (p *plainFile) end() {
	p.scanner.End()
	p.drain()
}

func (p *plainFile) drain() {
	for frame, ok := p.scanner.Next(); ok; frame, ok = p.scanner.Next() {
		index := !p.begun && lines.IsIndex(frame)
		p.begun = true
		if h, err := mpegaudio.ParseHeader(frame); err == nil && !index {
			p.out.found(fit.Frame{State: fit.Unchecked, Octets: frame, Header: h, Method: fit.Switching})
		}
	}
}
