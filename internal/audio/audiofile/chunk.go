package audiofile

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
)

const (
	chunkHeaderSize = 8
	// formHeaderSize covers the outer chunk's header, and the form type.
	formHeaderSize = 12
	// maxDescription is as much as is ever needed of a chunk that is not audio.
	maxDescription = 64
)

// A layout is the shape of a chunk, in octets.
type layout struct {
	// Only the first four octets of a name matter.
	idSize, lengthSize int
	// counted is how much of the header the length includes.
	counted int64
	align   int64
}

var (
	iffLayout    = layout{idSize: 4, lengthSize: 4, align: 2}
	cafLayout    = layout{idSize: 4, lengthSize: 8, align: 1}
	wave64Layout = layout{idSize: 16, lengthSize: 8, counted: 24, align: 8}
)

// chunks walks the chunks of a WAV, AIFF or CAF file, which have the same outline.
type chunks struct {
	layout
	in    *input
	name  string
	order binary.ByteOrder
	end   int64 // where the header says that the file ends
}

func newChunks(in *input, name string, bigEndian bool) chunks {
	c := chunks{layout: iffLayout, in: in, name: name, order: byteOrder(bigEndian)}
	c.end = in.offset() + chunkHeaderSize + int64(c.order.Uint32(in.peek(formHeaderSize)[4:]))
	in.skip(formHeaderSize)
	return c
}

// find moves to the body of the chunk called audio and returns its size. On
// the way it shows visit the start of every other chunk. The one called format
// must be among them, or in an input that can go back, may follow the audio.
func (c chunks) find(format, audio string, visit func(id string, body []byte)) (int64, error) {
	described, audioAt, audioSize := false, int64(-1), int64(0)
	for {
		head := c.in.peek(c.idSize + c.lengthSize)
		if len(head) < c.idSize+c.lengthSize {
			break
		}
		if !isChunkID(head) {
			return 0, fmt.Errorf("the %s header is damaged at octet %d", c.name, c.in.offset())
		}
		id, size := string(head[:4]), c.length(head[c.idSize:])
		c.in.skip(int64(len(head)))
		want := int(min(size, maxDescription))
		body := c.in.peek(want)
		switch {
		case id == audio && described:
			return size, nil
		case id == audio:
			audioAt, audioSize = c.in.offset(), size
		case len(body) == want:
			visit(id, body)
			described = described || id == format
		}
		if audioAt >= 0 && !c.in.canRewind() {
			break
		}
		if described && audioAt >= 0 && c.in.seek(audioAt) {
			return audioSize, nil
		}
		if !c.in.skip(size) {
			break
		}
		// An odd size is padded, by all but some careless writers.
		if pad := -size & (c.align - 1); pad > 0 && !isChunkID(c.in.peek(4)) {
			c.in.skip(pad)
		}
	}
	switch {
	case audioAt >= 0 && !c.in.canRewind():
		return 0, fmt.Errorf("this %s file has its audio before its format, so it cannot be read from a pipe", c.name)
	case audioAt >= 0:
		return 0, fmt.Errorf("this %s file does not say what format its audio has", c.name)
	case described && c.in.offset() == c.end:
		return 0, fmt.Errorf("this %s file is whole, but holds no audio", c.name)
	}
	return 0, errHeaderCut(c.name)
}

// maxLength stands for the 64-bit lengths that mean "unknown".
const maxLength = 1 << 60

// length reads the length of a chunk's body.
func (c chunks) length(b []byte) int64 {
	if c.lengthSize == 4 {
		return int64(c.order.Uint32(b))
	}
	return max(0, int64(min(c.order.Uint64(b), maxLength))-c.counted)
}

// longExtent interprets the 64-bit size of the audio that starts here.
func (c chunks) longExtent(size int64) extent {
	if size <= 0 || size > maxLength/2 {
		size = -1
	}
	return extent{size: size, bigEndian: c.order == binary.BigEndian}
}

// extent interprets the 32-bit size of the audio that starts here.
func (c chunks) extent(size int64) extent {
	after := c.end - c.in.offset() - size
	last := after < chunkHeaderSize
	// What sox, arecord and lame put where they cannot go back.
	const near = 1 << 16
	standIn := size > 0x7F000000-near && size <= 0x7F000000 || size > 0x80000000-near && size <= 0x80000000
	if size == 0 && !last {
		// The file may really be empty, and go on with another chunk.
		if next := c.in.peek(chunkHeaderSize); len(next) == chunkHeaderSize && isChunkID(next) && int64(c.order.Uint32(next[4:])) < after {
			return extent{}
		}
	}
	if size <= 0 || size > math.MaxUint32-near || standIn && last {
		return c.longExtent(-1)
	}
	if beyond := c.in.remaining() - size; beyond > 0 {
		size += beyond &^ math.MaxUint32 // the size has wrapped
	}
	return extent{size: size, doubtful: last, bigEndian: c.order == binary.BigEndian}
}

func isChunkID(b []byte) bool {
	return len(b) >= 4 && !slices.ContainsFunc(b[:4], func(c byte) bool { return c < ' ' || c > '~' })
}
