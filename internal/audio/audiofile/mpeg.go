package audiofile

import (
	"bytes"
	"errors"
	"io"

	"github.com/j52/j52/internal/audio/mpegdec"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
	"github.com/j52/j52/mpegaudio"
)

// convincing is how many frames in a row make an input MPEG audio.
const convincing = 6

// mpegFrames is a file of MPEG-1 or of MPEG-2 frames.
type mpegFrames interface {
	// frame returns the next frame, which is valid until the next call.
	frame() ([]byte, error)
	// decode returns the audio of that frame, or of an earlier one. It is
	// called once more at the end, with nil.
	decode(frame []byte) (pcm.Format, []float32, error)
}

// mpegData gives the audio of mpegFrames in the first frame's format, without
// what the encoder added at each end.
type mpegData struct {
	src       mpegFrames
	first     []byte // a frame that was read but not yet decoded
	format    pcm.Format
	converter *resample.Converter
	gapless   gapless
	seen      int64 // MPEG frames
	position  int64 // sample frames
	out       []float32
}

func openMPEG(in *input) (stream, error) {
	// Look no further than is needed, since a pipe may be live.
	for size := 2 << 10; size <= bufferSize; size *= 2 {
		b := in.peek(size)
		whole := len(b) < size
		if at := findLowRate(b, whole); at >= 0 {
			in.skip(int64(at))
			return openLowRate(in)
		}
		if isMPEG1(b, whole) {
			src := &mpeg1{in: in, decoder: mpegdec.Decoder{Exact: true}}
			first, err := src.frame()
			if err != nil {
				return stream{}, errUnknown
			}
			h, _ := mpegaudio.ParseHeader(first) // the scanner has read it
			f := pcm.Format{Rate: h.SampleRate, Channels: h.Mode.Channels()}
			return newMPEGStream("MPEG-1 "+h.Layer.String(), f, src, first, h.Samples()), nil
		}
		if whole {
			break
		}
	}
	return stream{}, errUnknown
}

func newMPEGStream(name string, f pcm.Format, src mpegFrames, first []byte, frameSamples int) stream {
	d := &mpegData{src: src, format: f, converter: resample.NewConverter(f)}
	var isInfo bool
	if d.gapless, isInfo = parseInfoFrame(first, f.Channels, frameSamples); !isInfo {
		d.first = first
	}
	return stream{name, f, d.gapless.length(), d.next}
}

func (d *mpegData) next() ([]float32, error) {
	frame, end := d.first, error(nil)
	if d.first = nil; frame == nil {
		frame, end = d.src.frame()
	}
	f, p, err := d.src.decode(frame)
	if err != nil {
		return nil, err
	}
	d.out = append(d.out[:0], d.converter.Convert(f, p)...)
	if end == nil {
		d.seen++
	} else {
		d.out = append(d.out, d.converter.Flush()...)
		// Encoders differ on whether the count includes the frame that holds it.
		if errors.Is(end, io.EOF) && d.seen+1 < d.gapless.frames {
			end = ErrTruncated
		}
	}
	start := d.position
	d.position += int64(len(d.out) / d.format.Channels)
	return d.gapless.trim(d.out, d.format.Channels, start), end
}

// isMPEG1 reports whether b holds a convincing run of sound frames or, if it
// is the whole input, starts with one.
func isMPEG1(b []byte, whole bool) bool {
	var s mpegaudio.Scanner
	rest, run := b, 0
	for unfed, more := b, true; more; {
		unfed = unfed[s.Feed(unfed):]
		if more = len(unfed) > 0; !more && whole {
			s.End()
		}
		for frame, ok := s.Next(); ok; frame, ok = s.Next() {
			gap := bytes.Index(rest, frame)
			if gap > 0 {
				run = 0
			}
			// Quiet 16-bit PCM is full of what look like free-format Layer I headers.
			h, _ := mpegaudio.ParseHeader(frame)
			if (h.Layer != mpegaudio.LayerI || h.BitRate > 0 || h.Protected) && mpegdec.Check(frame) == nil {
				run++
			}
			if run >= convincing || whole && run > 0 && len(rest) == len(b) && gap == 0 {
				return true
			}
			rest = rest[gap+len(frame):]
		}
	}
	return false
}

// mpeg1 reads MPEG-1 with the line's own decoders.
type mpeg1 struct {
	in      *input
	scanner mpegaudio.Scanner
	decoder mpegdec.Decoder
	ended   bool
	// The last frame and the last of the input show whether a frame was cut short.
	last, tail []byte
}

func (m *mpeg1) frame() ([]byte, error) {
	for {
		if frame, ok := m.scanner.Next(); ok {
			m.last = append(m.last[:0], frame...)
			return frame, nil
		}
		if m.ended {
			if at := bytes.LastIndex(m.tail, m.last); at >= 0 && isCutFrame(m.tail[at+len(m.last):], m.last) {
				return nil, m.in.ended(ErrTruncated)
			}
			return nil, m.in.ended(io.EOF)
		}
		if m.ended = len(m.in.peek(1)) == 0; m.ended {
			m.scanner.End()
			continue
		}
		b := m.in.peek(m.in.Buffered())
		b = b[:m.scanner.Feed(b)]
		const keep = 2 * mpegaudio.MaxFrameSize
		m.tail = append(append(m.tail[:0], m.tail[max(0, len(m.tail)-keep):]...), b...)
		m.in.skip(int64(len(b)))
	}
}

// isCutFrame reports whether the end of a file is the start of another frame like last.
func isCutFrame(end, last []byte) bool {
	return len(end) > 0 && len(end) < mpegaudio.MaxFrameSize && bytes.HasPrefix(last, end[:min(2, len(end))])
}

func (m *mpeg1) decode(frame []byte) (f pcm.Format, p []float32, _ error) {
	if frame != nil {
		f, p, _ = m.decoder.Decode(frame, false)
	}
	return f, p, nil
}
