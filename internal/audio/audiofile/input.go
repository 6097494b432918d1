package audiofile

import (
	"bufio"
	"cmp"
	"errors"
	"io"
)

// bufferSize is the size of the read buffer, and so the furthest look ahead.
const bufferSize = 64 << 10

// An input is a buffered file or pipe. Its methods treat a read error as the
// end, and failure tells the two apart.
type input struct {
	*bufio.Reader
	src counter
	// seeker is nil, and size is -1, for a pipe.
	seeker io.Seeker
	size   int64
}

// A counter keeps a reader's position, and its first error.
type counter struct {
	r   io.Reader
	pos int64
	err error
}

func (c *counter) Read(p []byte) (n int, err error) {
	if c.err == nil {
		n, c.err = c.r.Read(p)
		c.pos += int64(n)
	}
	return n, c.err
}

func newInput(r io.Reader) *input {
	in := &input{src: counter{r: r}, size: -1}
	in.Reader = bufio.NewReaderSize(&in.src, bufferSize)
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
	// A device may seek without having a size.
	if _, in.src.err = s.Seek(start, io.SeekStart); end > start {
		in.seeker, in.src.pos, in.size = s, start, end
	}
	return in
}

// failure returns the read error that ended the input, if one did.
func (in *input) failure() error {
	if errors.Is(in.src.err, io.EOF) {
		return nil
	}
	return in.src.err
}

// ended returns the read error that ended the input, or else otherwise.
func (in *input) ended(otherwise error) error { return cmp.Or(in.failure(), otherwise) }

func (in *input) offset() int64 { return in.src.pos - int64(in.Buffered()) }

// limit makes the input end where the audio does.
func (in *input) limit(e extent) *input {
	if e.size < 0 {
		return in
	}
	return newInput(&section{in, e.size, e.doubtful})
}

// A section is a part of an input that should be there in full.
type section struct {
	in       *input
	left     int64
	doubtful bool
}

func (s *section) Read(p []byte) (int, error) {
	if s.left == 0 && s.doubtful && audioFollows(s.in) {
		s.left = -1
	}
	if s.left == 0 {
		return 0, io.EOF
	} else if s.left < 0 {
		return s.in.Read(p)
	}
	n, err := s.in.Read(p[:min(int64(len(p)), s.left)])
	if s.left -= int64(n); err != nil && s.left > 0 {
		err = s.in.ended(ErrTruncated)
	}
	return n, err
}

// remaining returns the number of octets left, or -1 for a pipe.
func (in *input) remaining() int64 { return max(-1, in.size-in.offset()) }

// peek returns the next n octets, or as many as there are.
func (in *input) peek(n int) []byte {
	b, _ := in.Peek(n)
	return b
}

// skip passes over n octets, and reports whether there were so many.
func (in *input) skip(n int64) bool {
	if in.seeker != nil && n > bufferSize {
		return n <= in.remaining() && in.seek(in.offset()+n)
	}
	for n > 0 {
		done, err := in.Discard(int(min(n, bufferSize)))
		if err != nil {
			return false
		}
		n -= int64(done)
	}
	return true
}

func (in *input) seek(offset int64) bool {
	in.src.pos, in.src.err = in.seeker.Seek(offset, io.SeekStart)
	in.Reset(&in.src)
	return in.src.err == nil
}
