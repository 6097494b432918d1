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

// chunks walks the chunks of a WAV or AIFF file, which have the same outline.
type chunks struct {
	in    *input
	name  string
	order binary.ByteOrder
	end   int64 // where the header says that the file ends
}

func newChunks(in *input, name string, bigEndian bool) chunks {
	c := chunks{in: in, name: name, order: byteOrder(bigEndian)}
	c.end = in.offset() + chunkHeaderSize + int64(c.order.Uint32(in.peek(formHeaderSize)[4:]))
	in.skip(formHeaderSize)
	return c
}

// find moves to the body of the chunk called audio and returns its size. On
// the way it shows visit the start of every other chunk. The one called format
// must be among them, or in a file that can seek, may follow the audio.
func (c chunks) find(format, audio string, visit func(id string, body []byte)) (int64, error) {
	described, audioAt, audioSize := false, int64(-1), int64(0)
	for {
		head := c.in.peek(chunkHeaderSize)
		if len(head) < chunkHeaderSize {
			break
		}
		if !isChunkID(head) {
			return 0, fmt.Errorf("the %s header is damaged at octet %d", c.name, c.in.offset())
		}
		id, size := string(head[:4]), int64(c.order.Uint32(head[4:]))
		c.in.skip(chunkHeaderSize)
		want := int(min(size, maxDescription))
		body := c.in.peek(want)
		switch {
		case id == audio && described:
			return size, nil
		case id == audio && c.in.seeker == nil:
			return 0, fmt.Errorf("this %s file has its audio before its format, so it cannot be read from a pipe", c.name)
		case id == audio:
			audioAt, audioSize = c.in.offset(), size
		case len(body) == want:
			visit(id, body)
			described = described || id == format
		}
		if described && audioAt >= 0 && c.in.seek(audioAt) {
			return audioSize, nil
		}
		if !c.in.skip(size) {
			break
		}
		// An odd size is padded, by all but some careless writers.
		if next := c.in.peek(4); size%2 == 1 && !isChunkID(next) {
			c.in.skip(1)
		}
	}
	if audioAt >= 0 {
		return 0, fmt.Errorf("this %s file does not say what format its audio has", c.name)
	}
	return 0, errHeaderCut(c.name)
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
		return extent{size: -1}
	}
	if beyond := c.in.remaining() - size; beyond > 0 {
		size += beyond &^ math.MaxUint32 // the size has wrapped
	}
	return extent{size, last}
}

func isChunkID(b []byte) bool {
	return len(b) >= 4 && !slices.ContainsFunc(b[:4], func(c byte) bool { return c < ' ' || c > '~' })
}

// audioFollows reports whether what comes after the declared end of a file is
// more audio, and not a chunk, a tag or a little padding.
func audioFollows(in *input) bool {
	const least = 4096
	b := in.peek(least)
	if len(b) < least {
		return false
	}
	for _, b := range [][]byte{b, b[1:], b[2:]} {
		// A size under 16 MiB has a zero at one end, which loud audio that looks like a name does not.
		if isChunkID(b) && (b[4] == 0 || b[7] == 0) || isTag(b) {
			return false
		}
	}
	return true
}
