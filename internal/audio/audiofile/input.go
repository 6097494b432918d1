package audiofile

import (
	"cmp"
	"errors"
	"io"
	"os"
	"slices"
	"time"
)

const (
	// bufferSize is the usual size of the read buffer. It grows to the furthest
	// look ahead, which is a FLAC frame.
	bufferSize = 64 << 10
	// maxKept bounds how much of a pipe is kept so that it can be read again.
	maxKept = 8 << 20
)

// errEnough ends an input that is only being surveyed.
var errEnough = errors.New("the survey has read enough")

// An input is a buffered file or pipe. Its methods treat a read error as the
// end, and failure tells the two apart.
type input struct {
	r   io.Reader
	buf []byte
	at  int   // buf[at:] is unread
	pos int64 // of the end of buf
	err error
	// seeker is nil, and size is -1, for a pipe.
	seeker io.Seeker
	size   int64
	// start is the offset of the mark. keeping says that buf holds all that a pipe has given since.
	start   int64
	keeping bool
	// While surveying, budget counts down the octets that may still be read.
	surveying bool
	budget    int
	// raw is the format that the user gave, if any.
	raw *RawFormat
}

func newInput(r io.Reader) *input {
	in := &input{r: r, buf: make([]byte, 0, bufferSize), size: -1}
	s, ok := r.(io.Seeker)
	if !ok {
		return in
	}
	start, err := s.Seek(0, io.SeekCurrent)
	if err != nil {
		return in
	}
	end, err := s.Seek(0, io.SeekEnd)
	if err != nil {
		return in
	}
	_, in.err = s.Seek(start, io.SeekStart)
	if end > start { // a device may seek without having a size
		in.seeker, in.start, in.pos, in.size = s, start, start, end
	}
	return in
}

// Ahead returns all that is buffered, having waited for n octets if there are so many.
func (in *input) Ahead(n int) []byte {
	for len(in.buf)-in.at < n && in.err == nil {
		in.fill()
	}
	return in.buf[in.at:]
}

func (in *input) fill() {
	full := in.keeping && len(in.buf) >= maxKept
	if in.surveying && (full || in.budget <= 0) {
		in.err = errEnough
		return
	}
	in.keeping = in.keeping && !full
	if !in.keeping && in.at > 0 {
		in.buf, in.at = in.buf[:copy(in.buf, in.buf[in.at:])], 0
	}
	if len(in.buf) == cap(in.buf) {
		in.buf = slices.Grow(in.buf, len(in.buf))
	}
	n, err := in.r.Read(in.buf[len(in.buf):min(cap(in.buf), len(in.buf)+bufferSize)])
	in.buf, in.err = in.buf[:len(in.buf)+n], err
	in.pos += int64(n)
	in.budget -= n
}

// Read implements io.Reader.
func (in *input) Read(p []byte) (int, error) {
	n := copy(p, in.Ahead(1))
	if n == 0 {
		return 0, in.err
	}
	in.at += n
	return n, nil
}

// peek returns the next n octets, or as many as there are. They are valid until more is read.
func (in *input) peek(n int) []byte { return in.peekAt(0, n) }

// peekAt is peek from so many octets further on.
func (in *input) peekAt(at, n int) []byte {
	b := in.Ahead(at + n)
	return b[min(len(b), at):min(len(b), at+n)]
}

// endsAt reports whether exactly so many octets are left.
func (in *input) endsAt(at int) bool { return len(in.peek(at+1)) == at }

// failure returns the read error that ended the input, if one did.
func (in *input) failure() error {
	if errors.Is(in.err, io.EOF) {
		return nil
	}
	return in.err
}

// ended returns the read error that ended the input, or else otherwise.
func (in *input) ended(otherwise error) error { return cmp.Or(in.failure(), otherwise) }

func (in *input) offset() int64 { return in.pos - int64(len(in.buf)-in.at) }

// remaining returns the number of octets left, or -1 for a pipe.
func (in *input) remaining() int64 { return max(-1, in.size-in.offset()) }

// skip passes over n octets, or all that are left, and reports whether there were so many.
func (in *input) skip(n int64) bool {
	if left := in.remaining(); left >= 0 && n > bufferSize && !errors.Is(in.err, errEnough) {
		return in.seek(in.offset()+min(n, left)) && n <= left
	}
	for n > 0 {
		step := min(n, int64(len(in.Ahead(1))))
		if step == 0 {
			return false
		}
		in.at += int(step)
		n -= step
	}
	return true
}

// seek needs canRewind, and on a pipe an offset that has been read since the mark.
func (in *input) seek(offset int64) bool {
	if in.seeker == nil {
		in.at = int(offset - in.start)
		return true
	}
	in.pos, in.err = in.seeker.Seek(offset, io.SeekStart)
	in.buf, in.at = in.buf[:0], 0
	return in.err == nil
}

// mark makes this the place that rewind goes back to, until unmark.
func (in *input) mark() {
	in.start, in.keeping = in.offset(), in.seeker == nil
	in.buf, in.at = in.buf[:copy(in.buf, in.buf[in.at:])], 0
}

func (in *input) unmark() { in.keeping = false }

// wholeFile returns the regular file that the input is at the start of, or nil.
func (in *input) wholeFile() *os.File {
	if file, ok := in.seeker.(*os.File); ok && in.offset() == 0 {
		return file
	}
	return nil
}

// canRewind reports whether rewind will work.
func (in *input) canRewind() bool { return in.seeker != nil || in.keeping }

// survey makes the input end early: after so many octets, or when a pipe has
// kept it waiting for so long in all. rewind undoes that.
func (in *input) survey(octets int, patience time.Duration) {
	in.surveying, in.budget = true, octets
	if h, ok := in.r.(*hurried); ok {
		h.patience = patience
	} else if in.seeker == nil {
		in.r = &hurried{r: in.r, patience: patience}
	}
}

// rewind goes back to the mark.
func (in *input) rewind() {
	in.surveying = false
	in.seek(in.start)
	if errors.Is(in.err, errEnough) {
		in.err = nil
	}
	if h, ok := in.r.(*hurried); ok {
		h.patience = 0
	}
}

// A hurried is a pipe that fails with errEnough when its patience runs out, and
// loses nothing by that. With no patience set, it waits like any other.
type hurried struct {
	r        io.Reader
	patience time.Duration
	busy     chan struct{} // closed when the read in progress ends
	room     []byte
	got      []byte
	err      error
}

func (h *hurried) Read(p []byte) (int, error) {
	if h.busy == nil && len(h.got) == 0 && h.err == nil {
		if h.patience == 0 {
			return h.r.Read(p)
		}
		busy := make(chan struct{})
		h.busy, h.room = busy, slices.Grow(h.room[:0], len(p))[:len(p)]
		go func() {
			defer close(busy)
			n, err := h.r.Read(h.room)
			h.got, h.err = h.room[:n], err
		}()
	}
	if h.busy != nil {
		if !h.wait() {
			return 0, errEnough
		}
		h.busy = nil
	}
	if len(h.got) == 0 {
		return 0, h.err
	}
	n := copy(p, h.got)
	h.got = h.got[n:]
	return n, nil
}

func (h *hurried) wait() bool {
	if h.patience == 0 {
		<-h.busy
		return true
	}
	began := time.Now()
	select {
	case <-h.busy:
		h.patience = max(1, h.patience-time.Since(began))
		return true
	case <-time.After(h.patience):
		return false
	}
}
