package resample

import "github.com/j52/j52/internal/audio/pcm"

// Source returns src in another format, or src itself if it has that format.
// When src ends or fails, all of its audio is delivered before the error.
func Source(src pcm.Source, to pcm.Format) pcm.Source {
	from := src.Format()
	if from == to {
		return src
	}
	// A fiftieth of a second at a time keeps a live pipe's delay short.
	return &source{Source: src, converter: NewConverter(to), in: make([]float32, from.Rate/50*from.Channels)}
}

type source struct {
	pcm.Source
	converter *Converter
	in, out   []float32
	err       error
}

func (s *source) Format() pcm.Format { return s.converter.to }

func (s *source) Read(p []float32) (int, error) {
	for len(s.out) == 0 {
		if s.err != nil {
			s.out = s.converter.Flush()
			if len(s.out) == 0 {
				return 0, s.err
			}
			break
		}
		var n int
		n, s.err = s.Source.Read(s.in)
		if n == 0 && s.err == nil {
			return 0, nil
		}
		s.out = s.converter.Convert(s.Source.Format(), s.in[:n])
	}
	n := copy(p[:len(p)-len(p)%s.converter.to.Channels], s.out)
	s.out = s.out[n:]
	return n, nil
}
