package audiofile

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/j52/j52/internal/audio/flacdec"
	"github.com/j52/j52/internal/audio/pcm"
)

// leastFLACFrame is the length of a frame of one constant channel.
const leastFLACFrame = 10

// flacData reads FLAC frames, each of at most 65,536 samples in 8 channels.
type flacData struct {
	in      *input
	decoder flacdec.Decoder
	// What the metadata says. total is -1 if it is unknown.
	rate, bits int
	total      int64

	last     flacdec.Header // of the last sound frame
	position int64          // the number of the next sample
	// before and after are the frames on each side of a hole.
	before, after block
	hole          hole
}

// openFLAC passes over pictures and tags whatever their size or state.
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
				d.rate, d.last.Channels = int(v>>44), int(v>>41&7)+1
				d.bits, d.total = int(v>>36&31)+1, int64(v&(1<<36-1))
			}
		}
		if len(head) < 4 || !in.skip(4+int64(binary.BigEndian.Uint32(head)&0xFFFFFF)) {
			return stream{}, errHeaderCut("FLAC")
		}
	}
	return d.stream()
}

// openFLACFrames reads a stream that was joined after its metadata.
func openFLACFrames(in *input) (stream, error) {
	h, _ := flacdec.ParseHeader(in.peek(flacdec.MaxHeaderSize))
	d := &flacData{in: in, rate: h.Rate, bits: h.Bits, last: h}
	d.position = d.startOf(h)
	return d.stream()
}

// flacFrameAt reports whether a sound frame that needs no metadata is so far ahead, with another after it.
func flacFrameAt(in *input, at int) bool {
	if !magicAt(in, at, "\xFF\xF8", "\xFF\xF9") {
		return false
	}
	h, ok := flacdec.ParseHeader(in.peekAt(at, flacdec.MaxHeaderSize))
	if !ok || h.Bits == 0 || h.Rate == 0 {
		return false
	}
	_, size, err := new(flacdec.Decoder).Decode(h, further{in, at})
	_, followed := flacdec.ParseHeader(in.peekAt(at+size, flacdec.MaxHeaderSize))
	return err == nil && followed
}

// further is an input from so many octets ahead, which must be buffered.
type further struct {
	in *input
	at int
}

func (f further) Ahead(n int) []byte { return f.in.Ahead(f.at + n)[f.at:] }

func (d *flacData) stream() (stream, error) {
	d.total = cmp.Or(d.total, -1)
	f := pcm.Format{Rate: d.rate, Channels: d.last.Channels}
	d.before.format = f
	return stream{name: fmt.Sprintf("FLAC, %d-bit", d.bits), format: f, frames: d.total, next: d.next, skim: d.skim, linear: true}, checkFormat(f)
}

// header reads the next frame's header, and fills in what it leaves to the metadata.
func (d *flacData) header() (flacdec.Header, bool) {
	h, ok := flacdec.ParseHeader(d.in.Ahead(flacdec.MaxHeaderSize))
	h.Rate, h.Bits = cmp.Or(h.Rate, d.rate), cmp.Or(h.Bits, d.bits)
	return h, ok && h.Bits > 0 && checkFormat(pcm.Format{Rate: h.Rate, Channels: h.Channels}) == nil
}

// startOf returns the number of a frame's first sample.
func (d *flacData) startOf(h flacdec.Header) int64 {
	// Early encoders counted samples without setting the flag.
	if h.Variable || d.last.Number > 0 && d.last.Number+int64(d.last.BlockSize) == d.position {
		return h.Number
	}
	return h.Number * int64(max(h.BlockSize, d.last.BlockSize)) // only the final frame is shorter
}

// decode takes the frame that is next into d.after, if it is sound.
func (d *flacData) decode() (flacdec.Header, bool) {
	h, ok := d.header()
	if !ok {
		return h, false
	}
	samples, size, err := d.decoder.Decode(h, d.in)
	if err != nil {
		return h, false
	}
	d.in.skip(int64(size))
	out := slices.Grow(d.after.samples[:0], len(samples))[:len(samples)]
	scale := 1 / float32(int64(1)<<(h.Bits-1))
	for c := range h.Channels {
		for i, x := range samples[c*h.BlockSize:][:h.BlockSize] {
			out[i*h.Channels+c] = float32(int32(x<<(32-h.Bits))>>(32-h.Bits)) * scale
		}
	}
	d.after = block{format: pcm.Format{Rate: h.Rate, Channels: h.Channels}, samples: out}
	return h, true
}

func (d *flacData) next() (block, error) {
	if d.hole.open() {
		return d.hole.fill(d.before, d.after), nil
	}
	if len(d.after.samples) > 0 {
		d.before, d.after = d.after, block{samples: d.before.samples[:0]}
		return d.before, nil
	}
	from := d.in.offset()
	h, ok := d.decode()
	if !ok {
		return d.resume(from)
	}
	// Whole frames may have been cut out.
	if lost := d.startOf(h) - d.position; lost > 0 && h.Number > d.last.Number+1 && d.position > 0 && d.position+lost < d.total {
		d.hole.begin(lost, h.Rate)
		d.position += lost
	}
	d.last = h
	d.position += int64(h.BlockSize)
	return block{}, nil
}

// resume looks for the next sound frame, where one should have started at offset from.
func (d *flacData) resume(from int64) (block, error) {
	left := d.total - d.position
	if d.total >= 0 && left <= 0 || d.total < 0 && (d.in.endsAt(0) || tagSize(d.in, 0) > 0 || hasHeader(d.in, 0)) {
		return block{}, io.EOF
	}
	failed, headed := d.header()
	whole := false
	if headed {
		_, _, err := d.decoder.Decode(failed, d.in)
		whole = errors.Is(err, flacdec.ErrDamaged)
	}
	var h flacdec.Header
	var found bool
	var skipped int64
	search(d.in, func() bool {
		skipped = d.in.offset() - from
		h, found = d.decode()
		return found || fileAt(d.in, 0) || startsWith(d.in, "ID3") && tagSize(d.in, 0) > 0
	})
	switch {
	case found:
		// The numbers say how much is lost, if so few octets can have held it.
		lost, most := d.startOf(h)-d.position, (skipped/leastFLACFrame+1)*int64(h.BlockSize)
		if lost < 0 || lost > max(most, left) {
			lost = int64(d.last.BlockSize)
		}
		d.hole.begin(lost, h.Rate)
		d.last, d.position = h, d.startOf(h)+int64(h.BlockSize)
		return block{concealed: true, format: d.before.format}, nil
	case whole && (d.total < 0 || left == int64(failed.BlockSize)):
		return d.loseLast(int64(failed.BlockSize))
	case !headed && left > 0 && left <= int64(d.last.BlockSize) && d.in.offset()-from >= flacdec.MaxHeaderSize:
		return d.loseLast(left)
	case d.total < 0 && !headed:
		return block{}, d.in.ended(io.EOF)
	}
	return block{}, d.in.ended(ErrTruncated)
}

// loseLast conceals the file's last frame.
func (d *flacData) loseLast(length int64) (block, error) {
	d.hole.begin(length, d.before.format.Rate)
	d.position += length
	return block{}, nil
}

// skim decodes only frames that claim a new format, or may be the last.
func (d *flacData) skim() (pcm.Format, error) {
	if _, ok := d.header(); !ok && (d.in.endsAt(0) || hasHeader(d.in, 0)) {
		return pcm.Format{}, io.EOF
	}
	var found bool
	search(d.in, func() bool {
		h, ok := d.header()
		if !ok {
			return fileAt(d.in, 0) || tagSize(d.in, 0) > 0
		}
		usual := h.Rate == d.last.Rate && h.Channels == d.last.Channels && h.BlockSize == d.last.BlockSize
		if usual && (h.Number+1)*int64(h.BlockSize) != d.total {
			return false
		}
		_, found = d.decode()
		if found {
			d.last = h
		}
		return found
	})
	if !found {
		return pcm.Format{}, io.EOF
	}
	return d.after.format, nil
}
