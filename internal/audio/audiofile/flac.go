package audiofile

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log"
	"slices"

	"github.com/mewkiz/flac/frame"

	"github.com/j52/j52/internal/audio/pcm"
)

// flacData reads FLAC frames, each of at most 65,535 samples in 8 channels.
type flacData struct {
	in     *input
	format pcm.Format
	bits   uint8
	left   int64 // frames; negative if unknown
	out    []float32
}

// openFLAC walks the metadata itself, so that pictures and tags are passed
// over whatever their size or state.
func openFLAC(in *input) (stream, error) {
	const streamInfoSize = 34
	d := &flacData{in: in}
	in.skip(4)
	for last := false; !last; {
		head := in.peek(4 + streamInfoSize)
		if len(head) >= 4 {
			last = head[0]&0x80 != 0
			if head[0]&0x7F == 0 && len(head) == 4+streamInfoSize {
				v := binary.BigEndian.Uint64(head[14:])
				d.format = pcm.Format{Rate: int(v >> 44), Channels: int(v>>41&7) + 1}
				d.bits, d.left = uint8(v>>36&31)+1, int64(v&(1<<36-1))
			}
		}
		if len(head) < 4 || !in.skip(4+int64(binary.BigEndian.Uint32(head)&0xFFFFFF)) {
			return stream{}, errHeaderCut("FLAC")
		}
	}
	if d.bits > 24 {
		return stream{}, refuse(fmt.Sprintf("%d-bit FLAC", d.bits))
	}
	if d.left == 0 {
		d.left = -1
	}
	return stream{fmt.Sprintf("FLAC, %d-bit", d.bits), d.format, d.left, d.next}, checkFormat(d.format)
}

func (d *flacData) next() ([]float32, error) {
	if d.left == 0 {
		return nil, io.EOF
	}
	if head := d.in.peek(8); d.left < 0 && (len(head) == 0 || isTag(head)) {
		return nil, d.in.ended(io.EOF)
	}
	f, err := d.parse()
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, d.in.ended(ErrTruncated)
	} else if err != nil {
		return nil, d.in.ended(fmt.Errorf("a FLAC frame is damaged (%w)", err))
	}
	n, channels := int(f.BlockSize), d.format.Channels
	d.out = slices.Grow(d.out[:0], n*channels)[:n*channels]
	scale := 1 / float32(int32(1)<<(f.BitsPerSample-1))
	for c, sub := range f.Subframes {
		for i, x := range sub.Samples[:min(n, len(sub.Samples))] {
			d.out[i*channels+c] = max(-1, min(1, float32(x)*scale))
		}
	}
	if d.left > 0 {
		d.left = max(0, d.left-int64(n))
	}
	return d.out, nil
}

func (d *flacData) parse() (f *frame.Frame, err error) {
	defer contain(&err)
	if d.format.Rate == 24000 || d.format.Rate == 176400 {
		// At these rates the library logs a request for samples with every frame.
		defer log.SetOutput(log.Writer())
		log.SetOutput(io.Discard)
	}
	if f, err = frame.New(d.in); err != nil {
		return nil, err
	}
	if f.Channels.Count() != d.format.Channels {
		return nil, errors.New("its channel count is not the file's")
	}
	if f.BitsPerSample == 0 {
		f.BitsPerSample = d.bits
	}
	return f, f.Parse()
}

// contain, when deferred, turns a library's panic on bad data into an error.
func contain(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("%v", r)
	}
}
