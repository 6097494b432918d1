package audiofile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// WriterOptions say what a Writer writes.
type WriterOptions struct {
	// Bits is 16 or 24. Zero means 16.
	Bits int
	// Raw leaves out the WAV header: signed little-endian samples only.
	Raw bool
	// Prompt has a file take each Write at once, so that it loses nothing if the
	// process is killed.
	Prompt bool
}

// A file can have its header rewritten. An *os.File is one, unless it is a
// pipe or was opened for appending.
type file interface {
	io.WriterAt
	io.Seeker
}

// flushRate bounds what a file loses when the process is killed: 1/4 s.
const flushRate = 4

// A Writer is a pcm.Sink that writes WAV or raw PCM. Its format is that of the
// first Write, to which later ones are converted. After an error it does nothing more.
type Writer struct {
	w      io.Writer
	file   file  // nil for a pipe
	base   int64 // where in file the header is
	raw    bool
	prompt bool
	size   int // octets in a sample

	format    pcm.Format
	converter *resample.Converter
	pending   []byte
	header    []byte
	written   int64 // octets of audio
	err       error
}

var errClosed = errors.New("the audio file is closed")

// NewWriter returns a Writer on w. If w is a file, its header is kept up to
// date as it grows, and becomes RF64 past 4 GiB. Anything else gets each Write
// at once, after a header of unknown length.
func NewWriter(w io.Writer, o WriterOptions) *Writer {
	out := &Writer{w: w, raw: o.Raw, prompt: o.Prompt, size: max(2, o.Bits/8)}
	if o.Bits != 0 && o.Bits != 16 && o.Bits != 24 {
		out.err = fmt.Errorf("cannot write %d-bit audio: use 16 or 24", o.Bits)
	}
	if f, ok := w.(file); ok {
		base, seekErr := f.Seek(0, io.SeekCurrent)
		if _, err := f.WriteAt(nil, base); err == nil && seekErr == nil {
			out.file, out.base = f, base
		}
	}
	return out
}

// Write implements pcm.Sink.
func (w *Writer) Write(f pcm.Format, p []float32) error {
	if f == (pcm.Format{}) {
		return w.err // a decoder that has heard no frame yet
	}
	if w.converter == nil {
		w.begin(f)
	}
	if w.err != nil {
		return w.err
	}
	w.pack(w.converter.Convert(f, p))
	if w.file == nil || w.prompt || len(w.pending) >= w.format.Rate*w.frameSize()/flushRate {
		w.flush()
	}
	return w.err
}

// Close writes what is left. It does not close the underlying writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	if w.converter == nil {
		w.begin(pcm.Format{Rate: 48000, Channels: 2})
	}
	if w.err == nil {
		w.pack(w.converter.Flush())
		w.flush()
	}
	if w.err == nil && w.file != nil && !w.raw && w.written%2 == 1 {
		w.put([]byte{0})
		w.updateHeader(1)
	}
	err := w.err
	w.err = errClosed
	return err
}

func (w *Writer) frameSize() int { return w.size * w.format.Channels }

func (w *Writer) begin(f pcm.Format) {
	w.format, w.converter = f, resample.NewConverter(f)
	if w.err == nil && !w.raw {
		w.put(w.makeHeader(0))
	}
}

func (w *Writer) pack(p []float32) {
	at := len(w.pending)
	w.pending = slices.Grow(w.pending, w.size*len(p))[:at+w.size*len(p)]
	dst := w.pending[at:]
	if w.size == 2 {
		pcm.PackInt16(dst, p)
		return
	}
	for i, x := range p {
		var v int32
		if x := float64(x); !math.IsNaN(x) {
			v = int32(max(-1<<23, min(1<<23-1, math.RoundToEven(x*(1<<23)))))
		}
		dst[3*i], dst[3*i+1], dst[3*i+2] = byte(v), byte(v>>8), byte(v>>16)
	}
}

func (w *Writer) put(b []byte) int {
	n, err := w.w.Write(b)
	w.fail(err)
	return n
}

func (w *Writer) fail(err error) {
	if w.err == nil && err != nil {
		w.err = fmt.Errorf("writing audio: %w", err)
	}
}

// flush writes the audio before the header that counts it, so the header never
// claims too much. Even on a full disk it counts the whole frames that fitted.
func (w *Writer) flush() {
	if len(w.pending) == 0 {
		return
	}
	n := w.put(w.pending)
	w.written += int64(n - n%w.frameSize())
	w.pending = w.pending[:0]
	w.updateHeader(0)
}

func (w *Writer) updateHeader(pad int64) {
	if w.file != nil && !w.raw {
		_, err := w.file.WriteAt(w.makeHeader(pad), w.base)
		w.fail(err)
	}
}

// makeHeader describes the audio written so far, followed by pad octets. A
// file has a JUNK chunk that holds the place of ds64 (EBU Tech 3306).
func (w *Writer) makeHeader(pad int64) []byte {
	const fileHeaderSize, ds64Size, fmtSize = 80, 28, 16
	le := binary.LittleEndian
	total := fileHeaderSize - chunkHeaderSize + w.written + pad
	form, total32, data32 := "RIFF", uint32(total), uint32(w.written)
	large := w.file != nil && total >= math.MaxUint32
	if large {
		form = "RF64"
	}
	if large || w.file == nil {
		total32, data32 = math.MaxUint32, math.MaxUint32
	}
	b := append(le.AppendUint32(append(w.header[:0], form...), total32), "WAVE"...)
	if large {
		b = le.AppendUint32(append(b, "ds64"...), ds64Size)
		for _, v := range [...]int64{total, w.written, w.written / int64(w.frameSize())} {
			b = le.AppendUint64(b, uint64(v))
		}
		b = le.AppendUint32(b, 0) // no table of other large chunks
	} else if w.file != nil {
		var blank [ds64Size]byte
		b = append(le.AppendUint32(append(b, "JUNK"...), ds64Size), blank[:]...)
	}
	b = le.AppendUint32(append(b, "fmt "...), fmtSize)
	b = le.AppendUint16(le.AppendUint16(b, tagPCM), uint16(w.format.Channels))
	b = le.AppendUint32(le.AppendUint32(b, uint32(w.format.Rate)), uint32(w.format.Rate*w.frameSize()))
	b = le.AppendUint16(le.AppendUint16(b, uint16(w.frameSize())), uint16(8*w.size))
	w.header = le.AppendUint32(append(b, "data"...), data32)
	return w.header
}
