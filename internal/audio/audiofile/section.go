package audiofile

import (
	"encoding/binary"
	"io"

	"github.com/j52/j52/internal/audio/pcm"
)

// An extent is how much of an input is audio.
type extent struct {
	size int64 // octets, or -1 for all that there is
	// doubtful says that more audio may follow: a recorder that crashed leaves
	// the last length that it wrote, and a 32-bit length may have wrapped.
	doubtful bool
	// bigEndian is the order of any chunks that follow.
	bigEndian bool
	// coded says that the audio is MPEG frames, so that these do not mark another file.
	coded bool
}

// A section is the audio of a file. It ends at its stated length, at the header
// of another file or, if no length is stated, at a tag or a chunk.
type section struct {
	in *input
	extent
}

// ahead returns the next audio without taking it: whole units, in at most so many octets.
func (s *section) ahead(unit, most int) ([]byte, error) {
	if s.size >= 0 && s.size < int64(unit) {
		if !s.doubtful || !s.audioFollows() {
			s.take(int(s.size))
			return nil, s.in.ended(io.EOF)
		}
		s.size = -1
	}
	buffered := len(s.in.Ahead(unit))
	n := min(buffered, most)
	start := 0
	if s.size > 0 {
		n = int(min(int64(n), s.size))
		start = fileless(s.in.peek(n))
	}
	n = find(s.in, start, n, func(at int) bool {
		// Deciding may mean waiting for a live pipe, so what is certain goes first.
		const enough = 160
		if at >= unit && at+enough > buffered {
			return true
		}
		return fileAt(s.in, at) || s.size < 0 && trailerAt(s.in, at, byteOrder(s.bigEndian))
	})
	if n >= unit {
		return s.in.peek(n - n%unit), nil
	}
	s.take(n)
	if s.size > 0 {
		return nil, s.in.ended(ErrTruncated)
	}
	return nil, s.in.ended(io.EOF)
}

func (s *section) take(n int) {
	s.in.skip(int64(n))
	if s.size > 0 {
		s.size -= int64(n)
	}
}

// skim passes over the rest, in one step if that is long and all there.
func (s *section) skim() (pcm.Format, error) {
	if s.size > 0 && s.size <= s.in.remaining() && s.size > surveyOctets {
		s.in.skip(s.size)
		s.size = 0
	}
	for {
		b, err := s.ahead(1, bufferSize)
		if err != nil {
			return pcm.Format{}, err
		}
		s.take(len(b))
	}
}

// Read implements io.Reader.
func (s *section) Read(p []byte) (int, error) {
	b, err := s.ahead(1, len(p))
	n := copy(p, b)
	s.take(n)
	return n, err
}

// audioFollows reports whether what comes after the declared end of a file is
// more audio, and not a chunk, a tag, another file or a little padding.
func (s *section) audioFollows() bool {
	const least = 4096
	in := s.in
	if len(in.peek(least)) < least {
		return false
	}
	for at := range 3 {
		if chunkSize(in, at) >= 0 || magicAt(in, at, "ID3", "TAG", "APETAGEX") || !s.coded && hasHeader(in, at) {
			return false
		}
	}
	return true
}

// chunkSize returns the length of the body of what looks like a chunk so far
// ahead, or -1. A length under 16 MiB has a zero at one end, which loud audio
// that looks like a name does not.
func chunkSize(in *input, at int) int64 {
	b := in.peekAt(at, chunkHeaderSize)
	if len(b) < chunkHeaderSize || !isChunkID(b) || b[4] != 0 && b[7] != 0 {
		return -1
	}
	return int64(min(binary.LittleEndian.Uint32(b[4:]), binary.BigEndian.Uint32(b[4:])))
}
