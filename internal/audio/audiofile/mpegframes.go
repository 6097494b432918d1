package audiofile

import (
	"bytes"
	"fmt"
	"io"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/mpegaudio"
)

// convincing is how many frames in a row make an input MPEG audio.
const convincing = 6

// believable leaves out free-format Layer I with no CRC: quiet 16-bit PCM is full of its headers.
func believable(h mpegaudio.Header) bool {
	return h.Layer != mpegaudio.LayerI || h.BitRate > 0 || h.Protected
}

// findMPEG returns where in b a stream starts that has a convincing run of sound
// frames, or -1. If b is all that is left, one frame at its start will do.
func findMPEG(b []byte, whole bool) int {
	var s mpegaudio.Scanner
	var stream mpegaudio.Header
	var start, end, run int
	for unfed, more := b, true; more; {
		unfed = unfed[s.Feed(unfed):]
		more = len(unfed) > 0
		if !more && whole {
			s.End()
		}
		for frame, ok := s.Next(); ok; frame, ok = s.Next() {
			at := end + bytes.Index(b[end:], frame)
			h, _ := mpegaudio.ParseHeader(frame) // the scanner has read it
			if h.Layer != stream.Layer || h.SampleRate != stream.SampleRate {
				stream, start, run = h, at, 0
			}
			if at > end {
				run = 0
			}
			if believable(h) && mpegdec.Check(frame) == nil {
				run++
			}
			if run >= convincing || whole && run > 0 && at == 0 {
				return start
			}
			end = at + len(frame)
		}
	}
	return -1
}

// mpegAt reports whether a convincing run of frames starts so far ahead.
func mpegAt(in *input, at int) bool {
	if !magicAt(in, at, "\xFF") {
		return false
	}
	h, err := mpegaudio.ParseHeader(in.peekAt(at, mpegaudio.HeaderSize))
	if err != nil || !believable(h) {
		return false
	}
	const size = (convincing + 1) * mpegaudio.MaxFrameSize
	return findMPEG(in.peekAt(at, size), false) == 0
}

// whyNotMPEG returns the error for an input in which no audio was found.
func whyNotMPEG(in *input) error {
	h, err := mpegaudio.ParseHeader(in.peek(mpegaudio.HeaderSize))
	if err != nil || !believable(h) {
		return errUnknown
	}
	switch {
	case h.BitRate == 0 && len(in.peek(mpegaudio.MaxFrameSize+1)) <= mpegaudio.MaxFrameSize:
		return fmt.Errorf("this is %v %v in free format with only one frame, whose length cannot be told without a second", h.Version(), h.Layer)
	case len(in.peek(h.FrameSize())) < h.FrameSize():
		return fmt.Errorf("%w: it ends inside its first MPEG audio frame", ErrTruncated)
	}
	var s mpegaudio.Scanner
	b := in.peek(scannerLag)
	if s.Feed(b) == len(b) {
		s.End()
	}
	if frame, ok := s.Next(); ok && bytes.HasPrefix(b, frame) && mpegdec.Check(frame) != nil {
		return fmt.Errorf("this is %v %v, but it has no run of sound frames: %w", h.Version(), h.Layer, mpegdec.Check(frame))
	}
	return errUnknown
}

// An mpegFrame is a frame, and what came between it and the one before.
type mpegFrame struct {
	octets []byte
	header mpegaudio.Header
	junk   int64 // octets that were no frame or tag
	tagged bool
}

// mpegFrames reads frames up to the end of the input, or another kind of file.
// The input stays behind the scanner, so that what that passes over can be seen.
type mpegFrames struct {
	in      *input
	scanner mpegaudio.Scanner
	fed     int // octets ahead that the scanner has had
	ended   bool
}

// scannerLag is more than a Scanner holds.
const scannerLag = 32 << 10

// read fills f, whose room it uses again. At the end it leaves f empty.
func (m *mpegFrames) read(f *mpegFrame) error {
	*f = mpegFrame{octets: f.octets[:0]}
	if m.in.endsAt(0) || !startsWith(m.in, "\xFF") && openerAt(m.in, 0, longMagic) != nil {
		return m.in.ended(io.EOF)
	}
	cut := startsWith(m.in, "\xFF")
	for {
		frame, ok := m.scanner.Next()
		var passed int
		switch {
		case ok:
			passed = bytes.Index(m.in.peek(m.fed), frame)
		case m.ended:
			passed = m.fed
		default:
			passed = max(0, m.fed-scannerLag)
		}
		at := find(m.in, 0, passed, func(at int) bool { return fileAt(m.in, at) || tagSize(m.in, at) > 0 })
		m.take(at)
		f.junk += int64(at)
		switch {
		case at < passed && fileAt(m.in, 0):
			return io.EOF
		case at < passed:
			m.in.skip(tagSize(m.in, 0))
			*m, f.tagged = mpegFrames{in: m.in}, true
		case ok:
			f.octets = append(f.octets, frame...)
			f.header, _ = mpegaudio.ParseHeader(frame) // the scanner has read it
			m.take(len(frame))
			return nil
		case m.ended && cut && !f.tagged && f.junk < mpegaudio.MaxFrameSize:
			return m.in.ended(ErrTruncated)
		case m.ended:
			return m.in.ended(io.EOF)
		case m.in.endsAt(m.fed):
			m.scanner.End()
			m.ended = true
		default:
			m.fed += m.scanner.Feed(m.in.Ahead(0)[m.fed:])
		}
	}
}

func (m *mpegFrames) take(n int) {
	m.in.skip(int64(n))
	m.fed -= n
}
