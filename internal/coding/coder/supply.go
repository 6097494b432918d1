package coder

import (
	"slices"

	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/audio/resample"
)

// An Input gives audio on the line's clock.
type Input interface {
	// Format does not change.
	Format() pcm.Format
	// Fill returns less than len(p) only when the programme has ended.
	Fill(p []float32) int
}

// fadeTime is the length of the fades at a change of format: 1/200 s.
const fadeTime = 200

// A supply draws audio from an Input in whatever format the coder of the moment
// needs, and never takes it sooner than it must.
type supply struct {
	in Input
	// to is the coder's format, and made the converter's. They differ only in their
	// channels, so that a change of those need not disturb the resampler.
	to, made pcm.Format
	conv     *resample.Converter
	unmixed  []float32
	// raw is the Input's side of the converter, and spare what the converter
	// gave beyond the last need: a few samples.
	raw, spare []float32
	// faded counts the frames given since a change of format, and widened those
	// since one from mono to stereo.
	faded, widened int
	used           bool
	ended          bool
	// silence counts the frames of silence given after the end.
	silence int
}

// setFormat changes the format. In mid-programme the new one fades in, unless its
// coder runs on from the last.
func (s *supply) setFormat(to pcm.Format, runsOn bool) {
	if to == s.to {
		return
	}
	from := s.in.Format()
	runsOn = runsOn && to.Rate == s.to.Rate
	s.to, s.widened = to, to.Rate
	if runsOn && to.Channels == 2 {
		s.widened = 0
	}
	if runsOn && s.made.Channels >= from.Channels {
		return
	}
	s.made, s.conv, s.spare, s.silence, s.faded = to, nil, s.spare[:0], 0, to.Rate
	if from != to {
		s.conv = resample.NewConverter(to)
	}
	if s.used && (!runsOn || from.Rate != to.Rate) {
		s.faded = 0
	}
}

func (s *supply) fill(p []float32) {
	if s.made == s.to {
		s.draw(p)
	} else {
		n := len(p) / s.to.Channels * s.made.Channels
		s.unmixed = slices.Grow(s.unmixed[:0], n)[:n]
		s.draw(s.unmixed)
		pcm.Remix(p, s.unmixed)
	}
	for length := s.to.Rate / fadeTime; s.widened < length && len(p) > 0; s.widened++ {
		mid, side := (p[0]+p[1])/2, (p[0]-p[1])/2*pcm.Fade(s.widened, length)
		p[0], p[1], p = mid+side, mid-side, p[2:]
	}
}

// draw fills p in the converter's format.
func (s *supply) draw(p []float32) {
	s.used = true
	n := 0
	switch {
	case s.conv != nil:
		n = s.convert(p)
	case !s.ended:
		n = s.in.Fill(p)
		s.ended = n < len(p)
	}
	clear(p[n:])
	s.silence += (len(p) - n) / s.made.Channels
	s.faded = fadeIn(s.made, p, s.faded)
}

func (s *supply) convert(p []float32) int {
	from := s.in.Format()
	for len(s.spare) < len(p) && !s.ended {
		missing := (len(p) - len(s.spare)) / s.made.Channels
		need := (missing*from.Rate + s.to.Rate - 1) / s.to.Rate * from.Channels
		if cap(s.raw) < need {
			s.raw = make([]float32, need, need+need/8)
		}
		n := s.in.Fill(s.raw[:need])
		s.spare = append(s.spare, s.conv.Convert(from, s.raw[:n])...)
		s.ended = n < need
		if s.ended {
			s.spare = append(s.spare, s.conv.Flush()...)
		}
	}
	n := copy(p, s.spare)
	s.spare = s.spare[:copy(s.spare, s.spare[n:])]
	return n
}

// fadeIn carries on a fade that has done some frames, and returns how many now.
func fadeIn(f pcm.Format, p []float32, done int) int {
	for ; done < f.Rate/fadeTime && len(p) > 0; done++ {
		gain := pcm.Fade(done, f.Rate/fadeTime)
		for c := range f.Channels {
			p[c] *= gain
		}
		p = p[f.Channels:]
	}
	return done
}
