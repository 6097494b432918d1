package audiofile

import (
	"io"
	"sync/atomic"
)

// From RFC 3533, section 6.
const (
	oggMagic        = "OggS\x00"
	oggHeaderSize   = 27
	oggFlagsAt      = 5
	oggFirstPage    = 0x02
	oggLastPage     = 0x04
	oggIdentitySize = 16 // octets of a first packet that hold the codec, and Vorbis's and Opus's channels and rate
)

// An oggRun is as much of an input as one ffmpeg can decode: Ogg files end to end
// that have one codec and format. Given more, it would decode it as noise, or drop it.
type oggRun struct {
	in       *input
	identity string
	left     int  // octets of the page, or of damage, still to give
	flags    byte // of the last page
	cut      bool // the last page was short
	// ended says that the input is no longer being read, on whatever goroutine.
	ended atomic.Bool
}

// Read implements io.Reader.
func (o *oggRun) Read(p []byte) (int, error) {
	if o.left == 0 && !o.nextPage() {
		err := o.in.ended(io.EOF)
		o.ended.Store(true)
		return 0, err
	}
	n, _ := o.in.Read(p[:min(len(p), o.left)]) // nextPage meets the error again
	o.left -= n
	if n == 0 {
		o.left = 0
	}
	return n, nil
}

// nextPage sets left, and reports whether the run goes on.
func (o *oggRun) nextPage() bool {
	in := o.in
	head := in.peek(oggHeaderSize)
	if len(head) < oggHeaderSize || string(head[:len(oggMagic)]) != oggMagic {
		if len(head) == 0 || o.flags&oggLastPage != 0 || fileAt(in, 0) {
			return false
		}
		o.left = find(in, 1, len(in.Ahead(1)), func(at int) bool { return magicAt(in, at, oggMagic) || fileAt(in, at) })
		return true
	}
	flags, segments := head[oggFlagsAt], int(head[oggHeaderSize-1])
	body := oggHeaderSize + segments
	first := fileAt(in, 0)
	if first && o.flags&oggFirstPage == 0 { // further first pages are other tracks
		identity := string(in.peekAt(body, oggIdentitySize))
		if o.identity != "" && identity != o.identity {
			return false
		}
		o.identity = identity
	}
	size := body
	for _, n := range in.peekAt(oggHeaderSize, segments) {
		size += int(n)
	}
	// A writer that is stopped leaves part of a page. But Ogg FLAC has a file's magic in its first.
	o.left = find(in, 1, len(in.peek(size)), func(at int) bool { return !first && fileAt(in, at) })
	o.flags, o.cut = flags, o.left < size
	return true
}

// whole reports whether a run that has ended got to the end of its last file.
func (o *oggRun) whole() bool { return o.flags&oggLastPage != 0 && !o.cut }
