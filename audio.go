package j52

import (
	"errors"
	"fmt"

	"github.com/j52/j52/internal/audio/pcm"
)

// Format is the shape of some audio.
type Format struct {
	// Rate is in Hz, and Channels is 1 or 2.
	Rate, Channels int
}

// An Input is audio to send. It is resampled if the line needs that.
type Input struct {
	Format
	// Read works like io.Reader's, and gives a sample of every channel or of none.
	// io.EOF ends the programme.
	Read func(p []float32) (n int, err error)
}

// An Output takes decoded audio, whose format may change from one call to the
// next. It must not keep or change p. An error ends the link, unless it is the
// return feed's.
type Output func(f Format, p []float32) error

type source struct{ in Input }

func newSource(in Input) (pcm.Source, error) {
	switch {
	case in.Read == nil:
		return nil, errors.New("j52: the Input has no Read")
	case in.Channels != 1 && in.Channels != 2:
		return nil, fmt.Errorf("j52: the Input has %d channels: give 1 or 2", in.Channels)
	case in.Rate < 8000 || in.Rate > 384000:
		return nil, fmt.Errorf("j52: the Input's rate is %d Hz: give 8000 to 384000", in.Rate)
	}
	return source{in}, nil
}

func (s source) Format() pcm.Format { return pcm.Format(s.in.Format) }
func (source) Close() error         { return nil }

func (s source) Read(p []float32) (int, error) {
	n, err := s.in.Read(p)
	if n < 0 || n > len(p) || n%s.in.Channels != 0 {
		return 0, fmt.Errorf("j52: the Input gave %d samples for %d channels, with room for %d", n, s.in.Channels, len(p))
	}
	return n, err
}

type sink Output

func (s sink) Write(f pcm.Format, p []float32) error { return s(Format(f), p) }
func (sink) Close() error                            { return nil }
