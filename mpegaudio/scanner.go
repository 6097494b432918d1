package mpegaudio

const (
	// confirmations is the number of headers that must follow one, each where
	// the last frame ends, before it is believed. Random data passes for one
	// header of a given layer and sampling rate once in about 10^5 tries.
	confirmations = 3
	// minFreeSize is the shortest free-format frame that is looked for.
	minFreeSize = 24
	// scanBuffer bounds a Scanner: it holds a frame, its confirmations and the
	// start of a tag.
	scanBuffer = 16 << 10
)

// verdict is the answer to a question about data that may not all be here yet.
type verdict uint8

const (
	no verdict = iota
	yes
	undecided
)

// A Scanner finds the frames in an MPEG audio file, of any Version. It passes over junk,
// false sync words, a truncated last frame, and ID3 and APE tags. It holds at
// most 16 KiB. The zero value is ready for the start of a file, or any place in it.
type Scanner struct {
	buf        [scanBuffer]byte
	start, end int
	ended      bool
	skip       int    // octets of a tag that are still to be dropped
	adrift     bool   // start does not follow a frame or a tag
	stream     stream // what the last frame belonged to
}

// stream is what stays the same from frame to frame.
type stream struct {
	layer      Layer
	sampleRate int
	freeSize   int // of a free-format frame with no padding; otherwise 0
}

// frameSize returns the length of the frame that b starts, or 0 if b starts no
// frame of this stream.
func (s stream) frameSize(b []byte) int {
	h, err := ParseHeader(b)
	switch {
	case err != nil || h.Layer != s.layer || h.SampleRate != s.sampleRate || (h.BitRate == 0) != (s.freeSize > 0):
		return 0
	case h.BitRate == 0:
		return s.freeSize + h.paddingSize()
	}
	return h.FrameSize()
}

func (h Header) paddingSize() int {
	if h.Layer == LayerI {
		return 4 * int(bit(h.Padding))
	}
	return int(bit(h.Padding))
}

// Feed takes in as much of p as there is room for, and returns how much that
// is. There is always room once Next has returned false.
func (s *Scanner) Feed(p []byte) int {
	if len(p) > len(s.buf)-s.end {
		s.start, s.end = 0, copy(s.buf[:], s.buf[s.start:s.end])
	}
	n := copy(s.buf[s.end:], p)
	s.end += n
	return n
}

// End says that there is no more input, so that Next gives up the last frames.
func (s *Scanner) End() { s.ended = true }

// Next returns the next whole frame, valid until Feed is called. It returns
// false when it needs more input or, after End, when no frame is left.
func (s *Scanner) Next() (frame []byte, ok bool) {
	for {
		dropped := min(s.skip, s.end-s.start)
		s.start, s.skip = s.start+dropped, s.skip-dropped
		b := s.buf[s.start:s.end]
		if len(b) < HeaderSize {
			return nil, false
		}
		size, found := s.frameAt(b)
		if found == yes {
			s.start, s.adrift = s.start+size, false
			return b[:size:size], true
		}
		if found == no {
			s.skip, found = s.tagAt(b, !s.adrift)
		}
		if found == undecided {
			return nil, false
		}
		s.adrift = found == no
		if s.adrift {
			s.start++
		}
	}
}

// short is the verdict on something that runs past the data in hand.
func (s *Scanner) short() verdict {
	if s.ended {
		return no
	}
	return undecided
}

// frameAt decides whether b starts with a frame, and takes up its stream if so.
func (s *Scanner) frameAt(b []byte) (int, verdict) {
	if size := s.stream.frameSize(b); size > 0 && !s.adrift {
		if size > len(b) {
			return 0, s.short()
		}
		return size, yes
	}
	h, err := ParseHeader(b)
	if err != nil {
		return 0, no
	}
	candidate := stream{layer: h.Layer, sampleRate: h.SampleRate}
	var found verdict
	if h.BitRate == 0 {
		candidate.freeSize, found = s.measure(candidate, b, h.paddingSize())
	} else {
		found = s.confirm(candidate, b)
	}
	if found != yes {
		return 0, found
	}
	s.stream = candidate
	return candidate.frameSize(b), yes
}

// measure finds the length of free-format frames from the spacing of their headers.
func (s *Scanner) measure(c stream, b []byte, padding int) (int, verdict) {
	padded := Header{Layer: c.layer, Padding: true}
	for c.freeSize = minFreeSize; c.freeSize+padded.paddingSize() <= MaxFrameSize; c.freeSize++ {
		next := c.freeSize + padding
		if next+HeaderSize > len(b) {
			return 0, s.short()
		}
		if b[next] != 0xFF || c.frameSize(b[next:]) == 0 {
			continue
		}
		if found := s.confirm(c, b); found != no {
			return c.freeSize, found
		}
	}
	return 0, no
}

// confirm follows the chain of frames that starts b. A tag or the end of the
// file may cut it short.
func (s *Scanner) confirm(c stream, b []byte) verdict {
	for seen := range confirmations {
		size := c.frameSize(b)
		if size+HeaderSize > len(b) {
			if s.ended && (seen > 0 || size == len(b) && !s.adrift) {
				return yes
			}
			return s.short()
		}
		b = b[size:]
		if c.frameSize(b) == 0 {
			_, found := s.tagAt(b, true)
			if found == no && seen > 0 && s.resumes(c) {
				return yes
			}
			return found
		}
	}
	return yes
}

// resumes reports whether less proof will do for c: it carries on after
// damage, or stands just where a frame should.
func (s *Scanner) resumes(c stream) bool { return c == s.stream || !s.adrift && c.freeSize == 0 }
