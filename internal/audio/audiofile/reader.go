// Package audiofile reads and writes audio files and pipes in bounded memory.
//
// It reads WAV (with RF64 and BWF), AIFF, FLAC and MPEG audio, which it tells
// apart by content, and raw PCM. It writes WAV and raw PCM.
package audiofile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// maxChannels bounds the channels of a source.
const maxChannels = 256

// ErrTruncated is wrapped by the error for a file that ends too soon.
var ErrTruncated = errors.New("the file is truncated")

// Options say how to read a source.
type Options struct {
	// Raw, if not nil, says that the source is PCM with no header.
	Raw *RawFormat
	// Channels picks one or two channels, counted from 1. The default is the
	// first two, or the only one.
	Channels []int
}

// A stream is a file's audio, with all its channels.
type stream struct {
	name   string
	format pcm.Format
	frames int64 // -1 if unknown
	// next returns more frames, valid until the next call. They may be none,
	// and may come with an error.
	next func() ([]float32, error)
}

// A Reader is a pcm.Source of one or two channels.
type Reader struct {
	stream
	pick            pcm.Pick
	whole           bool // pick is all the channels, in order
	picked, pending []float32
	decoded         int64 // frames
	err             error
}

// Open reads as much of r as it takes to recognise the audio in it.
func Open(r io.Reader, o Options) (*Reader, error) {
	in := newInput(r)
	var s stream
	var err error
	if o.Raw != nil {
		s, err = openPCM(in, "raw PCM", o.Raw.coding, o.Raw.format, extent{size: -1})
	} else {
		s, err = recognise(in)
	}
	if err != nil {
		return nil, cmp.Or(in.failure(), err)
	}
	pick, err := pcm.Pick(o.Channels).Among(s.format.Channels)
	if err != nil {
		return nil, err
	}
	whole := len(pick) == s.format.Channels && pick[0] == 1 && pick[len(pick)-1] == len(pick)
	return &Reader{stream: s, pick: slices.Clone(pick), whole: whole}, nil
}

func checkFormat(f pcm.Format) error {
	if f.Rate < resample.MinRate || f.Rate > resample.MaxRate {
		return fmt.Errorf("a sampling rate of %d Hz is outside the range %d to %d", f.Rate, resample.MinRate, resample.MaxRate)
	}
	if f.Channels < 1 || f.Channels > maxChannels {
		return fmt.Errorf("a channel count of %d is outside the range 1 to %d", f.Channels, maxChannels)
	}
	return nil
}

// Format returns the format of what Read gives.
func (r *Reader) Format() pcm.Format { return pcm.Format{Rate: r.format.Rate, Channels: len(r.pick)} }

// Frames returns the length that the file claims, in sample frames, or -1.
func (r *Reader) Frames() int64 { return r.frames }

// Describe says what the source is, and which of its channels are used.
func (r *Reader) Describe() string {
	s := fmt.Sprintf("%s, %d Hz, ", r.name, r.format.Rate)
	switch r.format.Channels {
	case 1:
		s += "mono"
	case 2:
		s += "stereo"
	default:
		s += fmt.Sprintf("%d channels", r.format.Channels)
	}
	switch {
	case r.whole:
		return s
	case len(r.pick) == 1:
		return fmt.Sprintf("%s, using only channel %d", s, r.pick[0])
	}
	return fmt.Sprintf("%s, using only channels %d and %d", s, r.pick[0], r.pick[1])
}

// Read implements pcm.Source. It does not wait for more of a pipe than one
// block. A damaged file gives all its audio up to the damage, then the error.
func (r *Reader) Read(p []float32) (int, error) {
	for len(r.pending) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.pending, r.err = r.next()
		r.decoded += int64(len(r.pending) / r.format.Channels)
		if !r.whole {
			r.picked = r.pick.Append(r.picked[:0], r.pending, r.format.Channels)
			r.pending = r.picked
		}
		if r.err != nil && !errors.Is(r.err, io.EOF) {
			r.err = r.locate(r.err)
		}
	}
	n := copy(p[:len(p)-len(p)%len(r.pick)], r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

// locate adds to an error how far into the audio it came.
func (r *Reader) locate(err error) error {
	length := func(frames int64) time.Duration {
		return time.Duration(float64(frames) / float64(r.format.Rate) * float64(time.Second)).Round(time.Millisecond)
	}
	if r.frames > r.decoded {
		return fmt.Errorf("%w: the audio stops after %v of %v", err, length(r.decoded), length(r.frames))
	}
	return fmt.Errorf("%w: the audio stops after %v", err, length(r.decoded))
}

// Close does nothing: the caller closes what it gave to Open.
func (*Reader) Close() error { return nil }
